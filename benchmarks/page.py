"""docs/benchmarks.md, written from results.json."""

import textwrap
from collections.abc import Iterable, Sequence
from statistics import median
from typing import Any

Result = dict[str, Any]

KERNELS = ("integrate", "advance", "generations")
INTRODUCTION = """`make bench` measures all this, and `PARTS=solvers` one part. Every ratio comes from one run.
`benchmarks/results.json` holds each setting, error, time and library version."""


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [f"| {' | '.join(map(str, row))} |" for row in (header, *rows)]
    return "\n".join([lines[0], "|" + "---|" * len(header), *lines[1:]])


def number(value: float) -> str:
    """To two significant figures."""
    rounded = float(f"{value:.2g}")
    return f"{rounded:,.0f}" if rounded >= 10 else f"{rounded:#.2g}"


def verdict(met: bool) -> str:
    return "met" if met else "**missed**"


def shares(parts: dict[str, float], whole: float = 1, count: int = 3) -> str:
    return ", ".join(f"{name} {part / whole:.0%}" for name, part in list(parts.items())[:count])


def functions(profile: dict[str, float]) -> str:
    kernels = sum(share for name, share in profile.items() if name in KERNELS)
    return f"{kernels:.0%} of the time is in compiled kernels, and the rest in Python around them"


def pipeline(found: Result) -> list[str]:
    rows, notes, year = [], [], found["new_year"]
    for label, key, base, target in (
        ("Released study", "released_configs", "released", 0.5),
        ("`malariafit run accra`", "accra", "released_accra", 0.5),
        ("Today's larger study", "whole", "released", 1),
    ):
        now, before = found[key]["wall_seconds"], found[base]["wall_seconds"]
        met = now <= target * before
        rows.append([label, f"{before:.0f}", f"{now:.0f}", number(now / before), f"{target}, {verdict(met)}"])
        notes += [] if met else [f"{label}: {shares(found[key]['stages'], found[key]['cpu_seconds'], 5)}."]
    compiled = sum(run["compiled"] for run in found.values() if "wall_seconds" in run)
    return [
        f"""Wall seconds on all cores, beside release 689649b, each in a new study. Studies run by `dvc repro`, and the
        first two rows use the released configs. The second is the median of
        {len(found["accra"]["all_wall_seconds"])} turns each. Kernels were cached, and these runs compiled
        {compiled or "none"}.""",
        table(["Run", "Released", "Today", "Ratio", "Target"], rows),
        *([f"Shares of today's CPU time. {' '.join(notes)}"] if notes else []),
        f"""After a year is added to `{year["place"]}`, `dvc repro` takes {year["wall_seconds"]:.0f} s. It reruns
        {len(year["rerun"])} of {year["jobs"]} jobs,
        {len(year["of_other_places"]) or "none"} for another place.""",
    ]


def solvers(found: Result) -> list[str]:
    rows, notes = [], []
    for case in found["cases"]:
        (_, ours), *peers = case["solvers"].items()
        ratios = {name: peer["seconds"] / ours["seconds"] for name, peer in peers}
        met = {name: ratios[name] >= target for name, target in case["targets"].items()}
        judged = {name: f" ({target}, {verdict(met[name])})" for name, target in case["targets"].items()}
        cells = (f"{number(ratio)}×{judged.get(name, '')}" for name, ratio in ratios.items())
        error = f"{case['limit']:.0e}".replace("e-0", "e-")
        rows.append([f"`{case['model']}`, {case['years']} years", error, number(1000 * ours["seconds"]), *cells])
        notes += [] if all(met.values()) else [f"Profile of `{case['model']}`: {functions(case['profile'])}."]
    large, small = found["cases"][0]["solvers"], found["cases"][-1]["solvers"]
    return [
        "malariafit's CPU time for one solve, and how many times longer each peer takes. Targets are in brackets.",
        table(["Model", "Error", "ms", *ratios], rows),
        *notes,
        f"""`griffin` solves {large["malariafit"]["draws"]} posterior draws of `ghana_surveys`, for yearly episodes and
        prevalence. `seirs_sei` solves {small["malariafit"]["draws"]} of `accra` at constant rates, for yearly cases.
        The error is the largest relative one, against diffrax at 1e-10. Fits of `griffin` run at about 1e-3.
        Below that, its third-order method loses ground. All solvers here use double precision.""",
        f"""Each solver runs warm on one core, at its fastest setting within the error. Peers get hand-written
        equations. heyoka uses SIMD batches, and diffrax the faster of Tsit5 and Bosh3 under `jit` and `vmap`. For
        `griffin`, SciPy's `odeint` uses NumPy and a diagonal Jacobian, on {large["odeint"]["draws"]} draws.""",
    ]


def samplers(found: Result) -> list[str]:
    def each(runs: list[Result], cost: str) -> list[float]:
        return [run[cost] / run["ess_min"] for run in runs]

    ours, rows = found["runs"]["malariafit"], []
    for name, runs in found["runs"].items():
        costs, converged = each(runs, "evaluations"), sum(run["converged"] for run in runs)
        budget = f" within {runs[0]['budget']:,}" if converged < len(runs) and "budget" in runs[0] else ""
        spread = f"{number(median(costs))} ({number(min(costs))}–{number(max(costs))})"
        ratios = (median(each(runs, x)) / median(each(ours, x)) for x in ("evaluations", "seconds"))
        agreeing = "" if runs is ours else f"{min(run['agreeing'] for run in runs):.0%}"
        rows.append([name, f"{converged}{budget}", spread, *(number(ratio) for ratio in ratios), agreeing])
    return [
        f"""All sample the {found["parameters"]} parameters of `accra` with malariafit's compiled density, coordinates
        and starting points, so the solver's gain is left out. Each runs four ensembles or chains until it meets
        [the rule for convergence](method.md#sampling) or spends its budget of evaluations. Costs are per effective
        draw and include warm-up: medians of {len(ours)} seeds, with ranges.""",
        table(["Sampler", "Seeds converged", "Evaluations", "Ratio", "CPU ratio", "Agreeing"], rows),
        """Agreeing is the lowest share, in any seed, of medians and interval ends within three Monte Carlo errors of
        malariafit's. A cost without convergence and agreement is only a rough guide. NUTS has a dense mass matrix. Its
        gradients are finite differences, and each counts as one evaluation. PINTS solves only four chains at a time,
        which raises its CPU time.""",
    ]


def growth(found: Result) -> list[str]:
    rows, notes, places = [], [], found["places"]
    for name in ("years", "strata", "places"):
        (few, many), seconds, memory = (found[name][key] for key in ("sizes", "seconds", "bytes"))
        ratios = [float(f"{after / before:.2g}") for before, after in (seconds, memory)]
        cells = (f"{number(ratio)}×{'' if ratio <= many / few else ', **missed**'}" for ratio in ratios)
        rows.append([f"{few} to {many} {name}", *cells])
        if max(ratios) > many / few:
            parts = shares(places["stages"], count=5) if name == "places" else functions(found[name]["profile"])
            notes.append(f"Profile with {many} {name}: {parts}.")
    return [
        "Ten times the work with `griffin` should take at most ten times the CPU time and memory.",
        table(["Work", "Time", "Peak memory"], rows),
        *notes,
        """Years and strata time one ensemble's log density for `ghana_surveys`, not a whole fit, with the data repeated
        or the age bands cut in ten. Memory is Python's allocations.""",
        f"""Places are whole batches on one core, with 64 steps of warm-up. They run in turn, so a drift in the
        machine's speed enters their ratio. So does the luck of the draw: near R0 = 1 the starting equilibrium settles
        slowly, and such a place can take ten times as long as the rest.
        Each place is drawn from the prior, with two simulated surveys of 1,000
        children, three years apart. The {many} need
        {number(places["evaluations"][1] / places["evaluations"][0])} times the evaluations,
        {number(seconds[1] / many)} s each, and {number(memory[1] / 1e6)} MB resident. Of them, {places["converged"]}
        converge, and {places["covered"]} have the last year's true R0 within the 95% interval.""",
    ]


def pooling(found: Result) -> list[str]:
    fitting, parts = found["fitting_seconds"], found["pooling_seconds"]
    total = sum(parts.values())
    row = [found["places"], number(fitting), number(total), f"{total / fitting:.3f}"]
    return [
        "Pooling should take under a tenth of the CPU time of fitting the places.",
        table(
            ["Places", "Fitting, s", "Pooling, s", "Ratio", "Target"], [[*row, f"0.1, {verdict(total < fitting / 10)}"]]
        ),
        f"""The fits of {found["fitted"]} regions of `region_surveys` stand for all {found["places"]} places. What the
        places do together runs at full size{"" if found["converged"] else ", and did NOT converge"}. What each does
        alone is timed for the {found["fitted"]}, and scaled up. Of those, {found["refitted"] or "none"} needed a refit,
        which costs about as much as a fit. Shares of pooling's time: {shares(parts, total, 4)}.""",
    ]


def size(found: Result) -> list[str]:
    lines, words = sum(found["lines"].values()), found["words"]
    rows = [
        [label, f"{round(count, -2):,}", f"{target:,}, {verdict(count <= target)}"]
        for label, count, target in (
            ("Lines of Python in the package, blank ones too", lines, 14_000),
            ("Words in the README and manual, without models.md", words, 9_300),
        )
    ]
    return [table(["Size", "Count", "Target"], rows), f"Shares of the lines: {shares(found['lines'], lines, 9)}."]


SECTIONS = {section.__name__: section for section in (pipeline, solvers, samplers, growth, pooling, size)}


def text(blocks: Iterable[str]) -> str:
    fill = textwrap.TextWrapper(120, break_long_words=False, break_on_hyphens=False).fill
    return "\n\n".join(block if block[0] == "|" else fill(" ".join(block.split())) for block in blocks) + "\n"


def page(results: Result) -> str:
    machines = {results[name]["machine"] for name in SECTIONS if name in results}
    blocks = ["# Benchmarks", f"{INTRODUCTION} Measured on {' and on '.join(sorted(machines))}."]
    for name, section in SECTIONS.items():
        blocks += [f"## {name.capitalize()}", *(section(results[name]) if name in results else ["Not measured."])]
    return text(blocks)
