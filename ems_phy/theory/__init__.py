"""The limits of the protocols with ideal codes, and the bounds on a block code.

"The paper" is K. F. Trillingsgaard and P. Popovski, "Generalized HARQ Protocols with Delayed Channel State Information
and Average Latency Constraints". Here I is the information of a slot, which is C(H) for Gaussian input, R the rate of
a first slot, u the unresolved information, and T the mean delay.
"""
