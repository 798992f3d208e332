"""Every family of checks, in the order of the report."""

from app.validation.families import (
    allocation,
    binary,
    group_sequential,
    horizon,
    longitudinal,
    priors,
    regression,
    single_arm,
    trials,
)

FAMILIES = {
    family.name: family
    for family in (
        group_sequential.boundaries,
        group_sequential.planning,
        binary.family,
        single_arm.family,
        priors.family,
        horizon.family,
        longitudinal.growth,
        longitudinal.mixed,
        regression.family,
        allocation.family,
        trials.family,
    )
}
