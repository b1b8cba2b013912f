"""What runs in a slot: the codecs of HARQ, of BRQ's chain and of EMS's window code.

The paper of Trillingsgaard and Popovski proves with random codes what a protocol can reach (Section III, Lemma 2).
These are LDPC codes that can take their place.
"""
