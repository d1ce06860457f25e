"""Fly many random plants against their true models: python benchmarks/soak RESULTS.jsonl

Each plant's result is appended to the file, and the same command resumes a run that was cut short.
The status is 1 after any escape from a set, broken limit, lost guarantee, false alarm or error, and
otherwise 3 if the plants or the steps fall short.
"""

import argparse
import re
import sys
from concurrent.futures import ProcessPoolExecutor, as_completed
from dataclasses import asdict, fields
from multiprocessing import get_context
from pathlib import Path

sys.path.insert(1, str(Path(__file__).parent.parent.parent / "tests"))

import ledger
from recipes import FAMILIES
from tour import Schedule, fly_plant, fly_structure, own_cache

from tubegen._emission.keys import key_of
from tubegen._emission.project import digest

DEFAULTS = {"seed": 1, "plants": 1000, "steps": 100_000_000, "structures": 3 * len(FAMILIES)}


def parser() -> argparse.ArgumentParser:
    def count(text: str) -> int:
        if not 1 <= float(text) < 1e15 or float(text) % 1:
            raise ValueError(text)
        return int(float(text))

    def plant(text: str) -> list[int]:
        if not re.fullmatch(r"\d+\.\d+", text):
            raise ValueError(text)
        return [int(part) for part in text.split(".")]

    made = argparse.ArgumentParser("benchmarks/soak", description=__doc__)
    made.add_argument("results", type=Path, help="the JSON-lines file")
    for name, value in DEFAULTS.items():
        made.add_argument(f"--{name}", type=count, help=f"the file's, or else {value:,}")
    made.add_argument("--workers", type=count, default=1, help="they change no result")
    instead = made.add_mutually_exclusive_group().add_argument
    instead("--report", action="store_true", help="only print the tables of what is done")
    instead("--replay", type=plant, metavar="STRUCTURE.DRAW", help="fly one plant; write nothing")
    made.add_argument(
        "--inflate",
        type=float,
        metavar="FACTOR",
        help="in a replay, make the true disturbances so many times larger than stated",
    )
    return made


def fingerprint() -> str:
    """Of tubegen and of this program, so that one file does not mix the results of two versions."""
    paths = sorted(p for p in Path(__file__).parent.iterdir() if p.suffix in (".py", ".c", ".h"))
    return key_of([digest(path.read_bytes()) for path in paths])


def is_complete(schedule: Schedule, records: list[ledger.Record]) -> bool:
    plants, steps = len(ledger.flown(records)), ledger.total(records, "steps")
    return plants >= schedule.plants and steps >= schedule.steps


def fly_all(schedule: Schedule, path: Path, workers: int) -> None:
    def fly_these(numbers: range) -> None:
        records = ledger.read(path)[1]
        tasks = [
            pool.submit(fly_structure, schedule, number, records, path)
            for number in numbers
            if not schedule.is_finished(number, records)
        ]
        for task in as_completed(tasks):
            task.result()
            records = ledger.read(path)[1]
            done = (
                f"{len(ledger.flown(records)):,} plants, {ledger.total(records, 'steps'):,} steps"
            )
            print(f"{done}, {len(ledger.failures(records))} failed", file=sys.stderr)

    pool = ProcessPoolExecutor(workers, get_context("spawn"))
    try:
        fly_these(range(schedule.structures))
        for number in range(schedule.structures, 2 * schedule.structures):
            if not is_complete(schedule, ledger.read(path)[1]):
                fly_these(range(number, number + 1))
    finally:
        pool.shutdown(cancel_futures=True)


def main() -> int:
    arguments = (command := parser()).parse_args()
    path, heading = arguments.results, {}
    if arguments.inflate is not None and not (arguments.replay and 0 < arguments.inflate < 1e3):
        command.error("--inflate is for --replay, and takes a factor between 0 and 1000")
    try:
        if path.exists() or arguments.report:
            heading = ledger.read(path)[0]
    except (OSError, ValueError) as error:
        command.error(str(error))
    settings = {}
    for name in (field.name for field in fields(Schedule)):
        given = getattr(arguments, name)
        settings[name] = heading.get(name, given or DEFAULTS[name])
        if given not in (None, settings[name]):
            command.error(f"{path} was begun with --{name} {settings[name]}")
    settings["structures"] = min(settings["structures"], settings["plants"])
    schedule = Schedule(**settings)

    if arguments.replay:
        number, draw = arguments.replay
        with own_cache() as folder:
            records = [fly_plant(schedule, number, draw, folder, arguments.inflate or 1.0)]
        complete = bool(ledger.flown(records))
    else:
        if not arguments.report:
            if not heading:
                path.parent.mkdir(parents=True, exist_ok=True)
                ledger.append(path, ledger.FORMAT | asdict(schedule) | {"code": fingerprint()})
            elif heading["code"] != fingerprint():
                command.error(f"{path} was begun with other code; name a new file, or --report")
            ledger.drop_unfinished_line(path)
            fly_all(schedule, path, arguments.workers)
        records = ledger.read(path)[1]
        complete = is_complete(schedule, records)
    print(ledger.markdown(records))
    if not complete:
        print("\nThe run is not complete.")
    return 1 if ledger.failures(records) else 0 if complete else 3


if __name__ == "__main__":
    sys.exit(main())
