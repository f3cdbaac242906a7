"""The coder of `normal` and `max`: predict-only lifting, and a network that learns as it codes.

Each level splits a plane into the coarse band and three others, and changes no sample. A band is
predicted by linear taps from what is known around it. A small network turns the errors and values
nearby into a mixture of logistic distributions, under which the true value is range coded.
All that a decoder repeats is integer arithmetic that fits 32 bits.
"""
