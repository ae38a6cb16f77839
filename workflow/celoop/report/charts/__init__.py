"""The figures of the report, one file for each subject."""
