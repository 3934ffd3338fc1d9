"""A small feed, and the commands as a user runs them."""

import json
import zipfile

from omloop.daemon.cli import main

# Haven, Mid and Duin lie on one meridian, 11.12 km apart. Haven has two platforms.
STOPS = """stop_id,stop_name,stop_lat,stop_lon,parent_station
H,Haven,52.0,5.0,
H1,Haven 1,52.0,5.0,H
H2,Haven 2,52.0,5.0,H
M,Midden,52.1,5.0,
D,Duinkerke-Côte,52.2,5.0,
N,Noord,52.3,5.0,
"""
RUNS = {
    "t1": "H1 08:00 M 08:15 D 08:30",
    "t2": "D 08:45 M 09:00 H2 09:15",
    "t3": "H1 09:30 M 09:45 D 10:00",
    "t4": "D 10:15 M 10:30 H2 10:45",
}


def tables(runs=RUNS, trips=None, **more):
    """`runs` are like "H1 08:00 M - D 08:30". `trips` has the other columns of some trips."""
    usual = {"route_id": "r", "service_id": "daily", "block_id": "", "trip_short_name": "", "shape_id": ""}
    usual["direction_id"] = ""
    calls = [
        f"{name},{time},{time},{stop},{10 * number}"
        for name, run in runs.items()
        for number, (stop, clock) in enumerate(zip(run.split()[::2], run.split()[1::2], strict=True), 1)
        for time in ["" if clock == "-" else f"{clock}:00"]
    ]
    rows = [",".join([name, *(usual | (trips or {}).get(name, {})).values()]) for name in runs]
    return {
        "agency": "agency_id,agency_name,agency_timezone\nk,Kust,Europe/Amsterdam\nb,Binnen,Europe/Amsterdam",
        "routes": "route_id,agency_id,route_short_name,route_type\n"
        "r,k,R,2\ns,b,S,109\nm,k,M,401\nt,k,T,0\nx,k,X,714",
        "stops": STOPS,
        "calendar": "service_id,monday,tuesday,wednesday,thursday,friday,saturday,sunday,start_date,end_date\n"
        "daily,1,1,1,1,1,1,1,20260101,20261231\nweekend,0,0,0,0,0,1,1,20260301,20260315",
        "trips": "\n".join([",".join(["trip_id", *usual]), *rows]),
        "stop_times": "\n".join(["trip_id,arrival_time,departure_time,stop_id,stop_sequence", *calls]),
    } | more


def write_feed(path, contents, within=""):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in contents.items():
            if text is not None:
                archive.writestr(f"{within}{name}.txt", text)
    return path


class Shell:
    def __init__(self, folder, capsys):
        self.folder, self._capsys, self.output = folder, capsys, ""

    def run(self, *arguments):
        status = main(list(map(str, arguments)))
        self.output = "".join(self._capsys.readouterr())
        return status

    def plan(self, *arguments):
        """The plan that a command writes."""
        assert self.run(*arguments, "--out", "out.json") == 0, self.output
        return json.loads((self.folder / "out.json").read_text())

    def refusal(self, *arguments):
        assert self.run(*arguments, "--out", "never.json") == 1, self.output
        assert not (self.folder / "never.json").exists()
        return self.output.strip()

    def write(self, name, text, encoding="utf-8"):
        (self.folder / name).write_bytes(text.encode(encoding))
        return name


def by_id(plan, field, part="trips"):
    return {item["id"]: item.get(field) for item in plan[part]}


def links(plan):
    """A turning is written with a bar, and a reversal with a caret."""
    return {
        f"{t['arriving'][0]}{'|' if t.get('turning') else '>'}{t['departing'][0]}{'^' * t.get('reverses', False)}"
        for t in plan.get("transitions", ())
    }
