"""A run in real time: the loop's process, the virtual drive's, and the parent's end of both."""
