"""From a graph and the user's options to a plan: every size and table that one decoder needs.

    Config ──┐                ┌─> BlockPlan ──┐     ┌─> gateware
             ├─> lower() ─────┼─> WindowPlan ─┼─────┼─> cycle-exact model
    Graph ───┘                └─> FoldedPlan ─┘     └─> manifest, headers

`Design` is the public face over a config, a graph and their plan. Where code must differ by core, it is a
function with one implementation for each type of plan (`functools.singledispatch`), and never a test of the
options. Start with `config.py`, and then `lower.py`.
"""
