"""The reference for a processor's decoder. Start with `run.py`.

It follows docs/machine.md one whole run at a time, and shares no logic with the gateware or the model. It
takes the plan's table, which the tests compare with Stim's error models.
"""
