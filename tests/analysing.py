"""Short ways to analyse a file and look at its breakpoints."""

import cpstream


def analyse(path, **options):
    return list(cpstream.stream(path, cpstream.Options(**options)))


def breakpoints(path, **options):
    return [point for result in analyse(path, **options) for point in result.breakpoints]


def holds(point, base):
    return point.start <= base <= point.end


def peaks(points):
    return [point.peak for point in points]
