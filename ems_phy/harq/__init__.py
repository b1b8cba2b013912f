"""The protocols, their feedback and link adaptation: arithmetic on unresolved information. It knows no code.

"The paper" is K. F. Trillingsgaard and P. Popovski, "Generalized HARQ Protocols with Delayed Channel State Information
and Average Latency Constraints". Its symbols are used here: R is the rate of a first slot, h a slot's gain,
C(h) = log2(1 + h) / 2 its capacity, and u the unresolved information, all rates being in bits per real channel use.
"""
