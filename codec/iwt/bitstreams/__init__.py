"""Other programs' bit streams: undone to plain bytes, and redone exactly.

A scheme predicts what a usual encoder would have written for the plain bytes, and only the
*corrections* are kept. A wrong prediction costs bytes, and never the stream.
"""
