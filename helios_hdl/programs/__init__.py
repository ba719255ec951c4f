"""From a Stim circuit on logical qubits to a processor's operations. Start with `compiler.py`.

`reader` unrolls the circuit, and `placement` checks that each gate has the `routes` that it needs. `surgery`
turns gates into merges and Pauli frames, and `timeline` gives each its rounds. The result is a `Program`.
"""
