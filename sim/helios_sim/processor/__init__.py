"""Simulation of a processor: programs to run, the noisy machine that runs them, and ideal qubits."""
