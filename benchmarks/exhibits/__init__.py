"""The tables and the plots of the manual, each made from the stored figures alone."""

from . import learning, paper, plots, processors, results, rules, soft

#: By the name in the comment that stands above each in its page.
TABLES = results.TABLES | paper.TABLES | processors.TABLES | rules.TABLES | soft.TABLES | learning.TABLES
#: By the name of each file in docs/images.
PLOTS = {
    "luts-against-speed": plots.luts_against_speed,
    "errors-against-reaction": rules.errors_against_reaction,
    "processor-cnot": processors.cnot,
    "paper-time": plots.paper_time,
    "paper-threshold": plots.paper_threshold,
}
