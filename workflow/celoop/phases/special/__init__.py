"""The special points of a line: where its diagram changes with temperature."""
