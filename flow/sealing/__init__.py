"""Make a message that is about to be sent equal to what a replay will read from the log.

A `numpy.float32` in a float field, a list in a tuple field or a transposed array would each
compute differently from their decoded twins, and a writable array could change before it is
logged. Sealing converts or refuses all of those, in the sender's own call.
"""
