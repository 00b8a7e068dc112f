"""docs/benchmarks.md, written from results.json, and the figures that are only printed."""

import textwrap
from collections.abc import Iterable, Sequence
from statistics import fmean, median
from typing import Any

Result = dict[str, Any]

KERNELS = ("integrate", "advance", "generations")
INTRODUCTION = """This page says how long malariafit takes, and how it compares with other tools that do the same
work. `make bench` measures all of it and writes the page. `make bench PARTS=solvers` measures one part.
`benchmarks/results.json` holds each setting, error, time and library version. CPU time adds up the time of every core
that was at work. Wall time is the time that you wait."""


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [f"| {' | '.join(map(str, row))} |" for row in (header, *rows)]
    return "\n".join([lines[0], "|" + "---|" * len(header), *lines[1:]])


def number(value: float) -> str:
    """To two significant figures."""
    rounded = float(f"{value:.2g}")
    return f"{rounded:,.0f}" if rounded >= 10 else f"{rounded:#.2g}"


def with_range(values: Sequence[float], unit: str = "") -> str:
    """The median of repeats, and their range where they differ."""
    low, middle, high = (number(value) for value in (min(values), median(values), max(values)))
    return f"{middle}{unit}" if low == high else f"{middle}{unit} ({low}–{high})"


def shares(parts: dict[str, float], whole: float = 1, count: int = 5) -> str:
    return ", ".join(f"{name} {part / whole:.0%}" for name, part in list(parts.items())[:count])


RUNS = {
    "repro": "`dvc repro`, the whole study",
    "study": "`malariafit run`, the whole study",
    "analysis": "`malariafit run ghana_surveys`",
    "small_analysis": "`malariafit run accra`",
    "nothing_to_do": "`dvc repro`, with nothing to do",
    "place": "One place of `region_surveys`",
    "districts": "Malawi's districts, from counts alone",
    "tutorial": "The same, with surveys, nets and spraying",
}


def pipeline(measured: Result) -> list[str]:
    rows, today = [], measured["today"]
    for key, run in ((key, today[key]) for key in RUNS if key in today):
        first = number(run["first_answer_seconds"]) if "first_answer_seconds" in run else ""
        figures = (number(run[name]) for name in ("wall_seconds", "cpu_seconds", "megabytes"))
        rows.append([RUNS[key], first, *figures])
    blocks = [
        f"""Each command ran once, from cold, on {measured["cores"]} cores: in a new study with the shipped configs, and
        with no model compiled. Memory is the peak of all its processes together, with shared pages counted once.""",
        table(["Run", "First answer, s", "Wall time, s", "CPU time, s", "Memory, MB"], rows),
    ]
    if "repro" in today:
        blocks.append(
            f"""The shares of `dvc repro`'s CPU time were: {shares(today["repro"]["stages"], count=12)}. Imports are
            counted wherever they fall, also inside a stage. DVC spends most of its share in rewriting `dvc.lock` after
            each stage, while the other cores wait."""
        )
    if "place" in today:
        blocks.append(
            f"""The time of one place is what it adds to a batch on one core, as the mean of {today["place"]["places"]}
            places. It leaves out the batch's start-up, compiling and pooling."""
        )
    return [
        *blocks,
        """`make bench PARTS=pipeline AGAINST=<commit>` also prints how each run compares with that commit's. Add
        `RUNS=repro` for `dvc repro` alone. The two versions take turns, a second or so at a time, so that a change in
        the machine's speed touches both alike.""",
    ]


def beside_the_release(measured: Result) -> list[str]:
    rows = []
    for key in (key for key in RUNS if key in measured["today"]):
        before, now = (measured[version][key] for version in ("released", "today"))
        clock = "cpu_seconds" if key == "place" else "wall_seconds"
        times = [f"{before[clock]:.1f}", f"{now[clock]:.1f}", f"{before[clock] / now[clock]:.2f}"]
        rows.append([RUNS[key], *times, f"{before['megabytes']:.0f}", f"{now['megabytes']:.0f}"])
    return [
        f"Beside commit {measured['release']}, in wall seconds, or CPU seconds for the place.",
        *(
            ["For Malawi, that commit fitted every other district, from counts."]
            if "districts" in measured["today"]
            else []
        ),
        table(["Run", "Then, s", "Today, s", "Times as fast", "Then, MB", "Today, MB"], rows),
    ]


def solvers(measured: Result) -> list[str]:
    rows = []
    for case in measured["cases"]:
        error = f"{case['limit']:.0e}".replace("e-0", "e-")
        for precision, ours in case["ours"].items():
            cells = [
                with_range([theirs / own for theirs, own in zip(peer["seconds"], ours["seconds"], strict=True)], "×")
                for peer in case["peers"].values()
            ]
            label = f"`{case['model']}`, {case['years']} years"
            rows.append([label, error, precision, number(1000 * median(ours["seconds"])), *cells])
    large, small = measured["cases"][0], measured["cases"][-1]
    return [
        f"""A fit solves the model's equations many thousands of times. The table gives malariafit's CPU time for one
        solve, and how many times longer three other solvers take for the same error. The solvers took turns, for
        {len(large["ours"]["double"]["seconds"])} rounds. Each figure is the median, with the range in brackets.""",
        table(["Model", "Error", "Our precision", "Our time, ms", *large["peers"]], rows),
        """Fits of `griffin` run in single precision, at an error of about 1e-3. The other solvers always ran in double
        precision, so the rows marked "double" compare like with like.""",
        f"""`griffin` was solved for {large["ours"]["double"]["draws"]} posterior draws of `ghana_surveys`, to give each
        year's episodes and prevalence. The unevenness of biting and the human parameters were held at their medians.
        `seirs_sei` was solved for {small["ours"]["double"]["draws"]} draws of `accra` at constant rates, to give each
        year's cases. The error is the largest relative one in any year of any draw, against diffrax at a tolerance of
        1e-10.""",
        f"""Each solver ran on one core, after it had compiled, at the fastest of its settings that kept within the
        error. The other solvers got equations that were written out for them. heyoka solved several draws at once, in
        its batch mode. diffrax used the faster of its methods Tsit5 and Bosh3, under `jit` and `vmap`. SciPy's `odeint`
        is slow for `griffin`, so it solved only {large["peers"]["odeint"]["draws"]} draws, with NumPy and a diagonal
        Jacobian.""",
    ]


def solver_profiles(measured: Result) -> list[str]:
    def in_kernels(case: Result) -> float:
        return sum(share for name, share in case["profile"].items() if name in KERNELS)

    return [
        f"{x['model']} at {x['limit']:g}: {in_kernels(x):.0%} of our time is in the kernel." for x in measured["cases"]
    ]


def samplers(measured: Result) -> list[str]:
    def each(runs: list[Result], cost: str) -> list[float]:
        return [run[cost] / run["ess_min"] for run in runs]

    ours, rows = measured["runs"]["malariafit"], []
    for name, runs in measured["runs"].items():
        converged = f"{sum(run['converged'] for run in runs)} of {len(runs)}"
        spent = number(median(run["evaluations"] for run in runs))
        ratios = (f"{number(median(each(runs, x)) / median(each(ours, x)))}×" for x in ("evaluations", "seconds"))
        agreeing = "" if runs is ours else f"{min(run['agreeing'] for run in runs):.0%}"
        rows.append([name, converged, spent, with_range(each(runs, "evaluations")), *ratios, agreeing])
    header = ["Sampler", "Runs converged", "Evaluations", "For each effective draw", "Ratio", "CPU ratio", "Agreeing"]
    return [
        f"""A sampler is cheap if it evaluates the model few times for each effective draw, which is a draw's worth of
        independent information. All of these sampled the {measured["parameters"]} parameters of `accra`, with
        malariafit's compiled model, coordinates and starting points. So the solver's gain is left out. Each ran four
        ensembles or chains until it reached [the rule for convergence](method.md#sampling), or had spent a fixed
        number of evaluations. The costs include warm-up, and the ratios are to malariafit's cost for each effective
        draw.""",
        table(header, rows),
        """The other samplers ran once each, so their figures would differ with another seed. "Agreeing" is the share
        of medians and interval ends that lie within three Monte Carlo errors of malariafit's. Where a sampler did not
        converge or does not agree, its cost is only a rough guide, and a longer run would spend less of it on warm-up.
        """,
        """NUTS had a dense mass matrix. Its gradients were finite differences, and each counted as one evaluation.
        PINTS solves only four chains at a time, which raises its CPU time.""",
    ]


def growth(measured: Result) -> list[str]:
    rows, places = [], measured["places"]
    for name in ("years", "strata", "places"):
        few, many = measured[name]["sizes"]
        ratios = (after / before for before, after in (measured[name]["seconds"], measured[name]["bytes"]))
        rows.append([f"{few} to {many} {name}", *(f"{number(ratio)}×" for ratio in ratios)])
    return [
        "The table shows how the CPU time and the memory of `griffin` grow with ten times the work.",
        table(["Work", "CPU time", "Peak memory"], rows),
        """For years and strata, the work is one ensemble's log density for `ghana_surveys`, and not a whole fit. The
        data were repeated ten times, or each band of age was cut in ten. Memory is what Python allocated.""",
        f"""For places, the work is a whole batch on one core, with its start-up, and with 64 steps of warm-up. Each
        batch ran once. Each place was drawn from the prior, and got two simulated surveys of 1,000 children, three
        years apart. The {many} places took {number(places["seconds"][1] / many)} s each, and
        {number(places["bytes"][1] / 1e6)} MB of memory in all. Of them, {places["converged"]} converged, and
        {places["covered"]} had the last year's true R0 within the 95% interval. The shares of their time were:
        {shares(places["stages"])}.""",
    ]


def pooling(measured: Result) -> list[str]:
    rows = [
        [
            f"{x['country'].capitalize().replace('_', ' ')}: "
            f"{x['true_prevalence'][0]:.1%} to {x['true_prevalence'][1]:.0%}",
            x["doubled"],
            *(f"{x[quantity]['inside']:.0%}" for quantity in ("prevalence", "r0")),
            *(f"{error:.2f}" for error in (x["prevalence"]["error"], x["error_of_the_mean"])),
            x["converged"],
        ]
        for x in measured["trials"]
    ]
    header = ["Country, and its prevalence", "Report double", "Prevalence inside", "R0 inside", "Error", "Of the mean"]
    inside = {name: fmean(x[name]["inside"] for x in measured["trials"]) for name in ("prevalence", "r0")}
    each, together = measured["seconds_a_place"], measured["together"]
    totals = [x["places"] * each + x["seconds"] for x in together]
    times = [
        [x["places"], number(x["places"] * each), number(x["seconds"]), "yes" if x["converged"] else "NO"]
        for x in together
    ]
    return [
        f"""Each made-up country had {measured["districts"]} districts, seven years of counts, and one survey of the
        whole. They were [pooled](pooling.md) as one health system, and again with some reporting double. The table
        says how often the 95% interval held a district's true value in a year. It gives the mean error of prevalence
        on the logit scale, and that of taking the mean everywhere.""",
        table([*header, "Converged"], rows),
        f"""The varied country has the model's published assumptions. Each of the others has its own draw from their
        priors. That of the high one is rare: people are much less infectious, and are bitten more evenly. A country's
        districts all share its draw, so their intervals of R0 tend to miss together, and a country is one trial. Over
        all the countries, {inside["prevalence"]:.0%} of prevalences and {inside["r0"]:.0%} of R0s were inside. The
        intervals allow for more difference in reporting than these districts have, and so are on the wide side.""",
        f"""A place's fit, checks and pooled results took {number(each)} s of CPU time, whatever the size of its batch.
        The work that needs all places at once was timed with copies of {together[0]["places"]} districts.""",
        table(["Places", "Each place apart, s", "All together, s", "Converged"], times),
        f"""So {together[1]["places"]} places take {totals[1] / totals[0]:.1f} times as long as
        {together[0]["places"]}, if as many of them need a refit.""",
    ]


def forecasts(measured: Result) -> list[str]:
    methods = measured["methods"]
    ours, theirs = methods["malariafit"], methods["statsforecast"]
    names = {
        "naive": "Seasonal naive",
        "statsforecast": f"MSTL with AutoARIMA, statsforecast {measured['statsforecast']}",
        "malariafit": "malariafit",
    }
    scores = [
        [
            name,
            f"{x['score']:.3f}",
            f"{x['next_three']:.3f}",
            f"{x['coverage']:.1%}",
            number(x["seconds"]) if "seconds" in x else "",
        ]
        for name, x in ((name, methods[key]) for key, name in names.items())
    ]
    rates = [
        [
            f"{x['usual']:,g}",
            x["step"],
            x["noise"],
            f"{x['false']:.1%}",
            *(f"{x[key]:.0%}" for key in ("first", "second", "either")),
        ]
        for x in measured["alerts"].values()
    ]
    return [
        f"""Malawi's {measured["places"]} districts were [forecast](months.md) 1 to 12 months ahead, from each June and
        December of 2018 to 2020: {measured["fits"]} fits, and {measured["months"]:,} months. The score is twice the
        mean pinball loss at five quantiles, on log(1 + cases), so lower is better. MSTL with AutoARIMA is the baseline
        of DHIS2's CHAP, and was fitted on the same scale. malariafit took the districts as one batch, and its time
        includes their common course. The model's form was chosen with these districts in view.""",
        table(["Method", "Score", "Next 3 months", "In the 95% range", "CPU time, s"], scores),
        f"""malariafit's score is {ours["score"] / theirs["score"]:.3f} of statsforecast's, in
        {ours["seconds"] / theirs["seconds"]:.3f} of its time.""",
        f"""Alerts were tried on {measured["simulated"]} simulated places of each kind, with six years of Poisson counts
        about a season, a walking level and a fading anomaly. Each was run with no outbreak, and again with its last two
        months doubled. The anomaly's step and the noise are on the log scale.""",
        table(
            ["Cases a month", "Anomaly's step", "Noise", "False alerts", "Doubling: first month", "Second", "Either"],
            rates,
        ),
    ]


def plans(measured: Result) -> list[str]:
    rows = [
        [f"`malariafit allocate`, {x['places']} places", number(x["wall_seconds"]), number(x["cpu_seconds"])]
        for x in measured["allocating"]
    ]
    fitting, projecting = measured["fitting_seconds"], measured["scenarios_seconds"]
    return [
        f"""The `scenarios` stage of Malawi's districts took {number(projecting)} s of CPU time, which is
        {projecting / fitting:.0%} of the {number(fitting)} s that fitting and pooling them took. It projects
        {measured["packages"]} [packages](plan.md) and today's control, for {measured["draws"]} draws.""",
        table(["Command, once the scenarios are stored", "Wall time, s", "CPU time, s"], rows),
        f"""The budget is {measured["budget_a_head"]} dollars a head. Each time includes the start-up, a plan for each
        draw, the other budgets and the page. The larger batch is made of Malawi's districts, each scaled at random.""",
    ]


def size(measured: Result) -> list[str]:
    lines = sum(measured["lines"].values())
    return [
        f"""The package has {lines:,} lines of Python, blank ones too: {shares(measured["lines"], lines, 9)}. The README
        and the manual, without catalogue.md, have {measured["words"]:,} words."""
    ]


SECTIONS = {section.__name__: section for section in (pipeline, solvers, samplers, growth, pooling, forecasts, plans)}
ONLY_PRINTED = {"pipeline": beside_the_release, "solvers": solver_profiles, "size": size}
PARTS = list(SECTIONS | ONLY_PRINTED)


def text(blocks: Iterable[str]) -> str:
    fill = textwrap.TextWrapper(120, break_long_words=False, break_on_hyphens=False).fill
    return "\n\n".join(block if block[0] == "|" else fill(" ".join(block.split())) for block in blocks) + "\n"


def printed(part: str, measured: Result) -> str:
    return text(block for writers in (SECTIONS, ONLY_PRINTED) if part in writers for block in writers[part](measured))


def page(results: Result) -> str:
    machines = sorted({results[name]["machine"] for name in SECTIONS if name in results})
    blocks = ["# Benchmarks", INTRODUCTION, *(f"The times were measured on {machine}." for machine in machines)]
    for name, section in SECTIONS.items():
        blocks += [f"## {name.capitalize()}", *(section(results[name]) if name in results else ["Not measured."])]
    return text(blocks)
