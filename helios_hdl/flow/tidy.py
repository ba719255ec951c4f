"""Taking out of Yosys's Verilog what carries nothing: copies of signals, and logic that nothing reads.

Yosys's `opt_clean` does this, but the small Yosys that comes with Amaranth lacks that pass. The full Yosys
must be compiled on its first run, which takes about a minute, and again on every run where no cache is
writable. Generating Verilog would then be as slow, and would fail under a low `ulimit -f`.

This reads only the one-line declarations and assignments that `write_verilog` makes, and takes any other line
as a use of every name in it.
"""

import re
from collections import Counter, defaultdict

_NAME = r"\\\S+ |[A-Za-z_]\w*"
#: Not the port in `.port(wire)`, the digits in `4'hf`, or a system task.
_USE = re.compile(r"(?<!\.)\\\S+ |(?<![\w.'$\\])[A-Za-z_]\w*")
_DECLARATION = re.compile(rf"  (input|output|wire|reg) (\[\S+\] )?({_NAME})(?: = \S+)?;")
_ASSIGNMENT = re.compile(rf"  assign ({_NAME})(\[[\d:]+\])? = (.*);")
#: Yosys numbers its own wires, and Amaranth the namesakes and the fields of ours.
_MADE_UP = re.compile(r"_\d+_|\\.*")


def tidy(module: str) -> str:
    """The same module, from `module` to `endmodule`, with its ports first and nothing needless."""
    # Lint takes `!` of a vector for a mistake, and `~|` is the same.
    head, _, rest = module.replace(" = ! ", " = ~| ").partition(";\n")
    body = rest.split("\n")
    ports = _USE.findall(head.partition("(")[2])
    body = _without_dead(_without_copies(body, set(ports)), set(ports))

    # The ports come first, in their order, each with the attributes that stand above it.
    order = {port: place for place, port in enumerate(ports)}
    rank = len(ports)
    ranks = []
    for line in reversed(body):
        if not line.startswith("  (*"):
            declared = _DECLARATION.fullmatch(line)
            rank = order.get(declared[3], len(ports)) if declared else len(ports)
        ranks.append(rank)
    ranked = sorted(zip(reversed(ranks), body, strict=True), key=lambda pair: pair[0])
    return "\n".join([f"{head};", *(line for _, line in ranked)])


def _without_copies(body: list[str], ports: set[str]) -> list[str]:
    """Where one wire is assigned to another, keep the better name of the two."""
    kinds = {}
    widths = {}
    marked = set()
    for above, line in zip(["", *body], body, strict=False):
        if found := _DECLARATION.fullmatch(line):
            kinds[found[3]], widths[found[3]] = found[1], found[2]
            if above.startswith("  (*"):
                marked.add(found[3])
    renamed: dict[str, str] = {}

    def final(name: str) -> str:
        while name in renamed:
            name = renamed[name]
        return name

    def can_go(name: str) -> bool:
        return kinds[name] == "wire" and name not in ports and name not in marked

    kept = []
    for line in body:
        found = _ASSIGNMENT.fullmatch(line)
        if found and not found[2] and found[3] in kinds and widths[found[1]] == widths[found[3]]:
            copy, source = final(found[1]), final(found[3])
            if can_go(source) and (
                not can_go(copy) or (_MADE_UP.fullmatch(source) and not _MADE_UP.fullmatch(copy))
            ):
                renamed[source] = copy
                continue
            if can_go(copy):
                renamed[copy] = source
                continue
        kept.append(line)
    kept = [line for line in kept if not ((found := _DECLARATION.fullmatch(line)) and found[3] in renamed)]
    return _USE.sub(lambda name: final(name[0]), "\n".join(kept)).split("\n")


def _without_dead(body: list[str], ports: set[str]) -> list[str]:
    """Remove each wire that nothing reads, and then those that only it read."""
    uses: Counter[str] = Counter(ports)
    lines_of: dict[str, list[tuple[int, list[str]]]] = defaultdict(list)
    for number, line in enumerate(body):
        if (
            (found := _DECLARATION.fullmatch(line))
            and found[1] == "wire"
            and not body[number - 1].startswith("  (*")
        ):
            lines_of[found[3]].append((number, []))
        elif found := _ASSIGNMENT.fullmatch(line):
            read = _USE.findall(found[3])
            lines_of[found[1]].append((number, read))
            uses.update(read)
        else:
            uses.update(_USE.findall(line))
    dead = [name for name in lines_of if not uses[name]]
    gone = set()
    for name in dead:
        for number, read in lines_of.get(name, ()):
            gone.add(number)
            for other in read:
                uses[other] -= 1
                if not uses[other]:
                    dead.append(other)
    return [line for number, line in enumerate(body) if number not in gone]
