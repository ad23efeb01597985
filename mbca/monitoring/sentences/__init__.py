"""All that a report says of a period, as functions from its figures to sentences.

Each sentence is one `yield`, under the condition that makes it true. A test fails for any `yield` that lacks a case in
which it is said, or one in which it is not. So no wording is chosen inside a sentence, but by `words`.
"""
