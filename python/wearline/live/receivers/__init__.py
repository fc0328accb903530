"""The processes that take in messages and store them. They import little, and never wait for an evaluation."""
