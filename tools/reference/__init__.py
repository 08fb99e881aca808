"""What is generated from the code and checked in: the reference pages and the API snapshot."""
