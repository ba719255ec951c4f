"""Figures that other people have published. The pages name their sources."""

# Liyanage, Wu, Deters and Zhong, "Scalable Quantum Error Correction for Surface Codes using FPGA".
NS_PER_CYCLE = 10
NS_PER_ROUND = {5: 24.5, 11: 16.2, 13: 15.0, 21: 11.5}
#: At d=13, with a maximum weight of 16.
WEIGHTED_NS_PER_ROUND = 38.0
LUTS_AND_REGISTERS = {3: (970, 528), 5: (6425, 2425), 9: (52111, 13754)}

#: Second-hand readings under circuit noise: LUTs, and microseconds for a round or for a reaction.
PACES = {"Helios (journal), d=17": (889_000, 0.03), "Local Clustering, d=17": (252_000, 0.67)}
LATENCIES = {"Micro Blossom, d=9": (154_000, 0.37)}
