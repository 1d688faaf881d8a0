"""Prints the table of docs/performance.md. The machine should have nothing else to do."""

import argparse


def main() -> None:
    """Make the measurements that are named, or all of them."""
    from benchmarks.performance import busy, crowd, growth, overhead, startup, studies

    measurements = {
        "throughput": overhead.throughput,
        "efficiency": overhead.efficiency,
        "auto": studies.auto,
        "runs": growth.runs,
        "restart": growth.restart,
        "crowd": crowd.crowd,
        "busy": busy.shares,
        "scenarios": growth.scenarios,
        "slots": overhead.slots,
        "startup": startup.commands,
        "kernel": studies.kernel,
        "thesis": studies.thesis,
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(measurements))
    names = parser.parse_args().names or list(measurements)
    if unknown := set(names) - measurements.keys():
        parser.error(f"no measurement is called {unknown.pop()}")
    print("| Measure | Figure | Target | |\n| --- | --- | --- | --- |")
    for name in names:
        for line in measurements[name]():
            print(line, flush=True)


if __name__ == "__main__":
    main()
