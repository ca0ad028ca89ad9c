"""What `contrast` and `correlate` share: a test of every cell, which is one band at one channel, or of a planned one.

`cases` measures, `comparing` says what is compared with what, `testing` decides, and `reporting` puts that in a result.
"""
