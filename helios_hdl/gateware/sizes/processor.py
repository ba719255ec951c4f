"""What a processor's decoder is made of."""

from ...design.plans.processor import ProcessorPlan


def widest(plan: ProcessorPlan) -> tuple[str, int, str]:
    return "A round", plan.ports.core_syndrome.size, "Give fewer cells."
