# celoop keeps each stage's settings in a file that the stage depends on, so dates tell all.
rerun-triggers: mtime
# The default scheduler solves an integer program for each choice, which costs more than it saves.
scheduler: greedy
