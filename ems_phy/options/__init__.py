"""Every option of every command, declared once.

`--help` and the refusal of a bad option read only this package, so it imports nothing heavy.
"""
