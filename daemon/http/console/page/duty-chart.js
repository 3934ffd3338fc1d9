// A row for each unit. Trips without a train come first, and then the duties that changed.

const ROW = 26, BAR = 18, EARLIER = 20, SHORT_STOP = 15 * MINUTE, NEVER = Number.MAX_SAFE_INTEGER;

/** In as few rows as keep them from overlapping. */
function lanesOf(trips) {
  const lanes = [];
  for (const trip of trips) (lanes.find((lane) => lane.at(-1).arr <= trip.dep) ?? lanes[lanes.push([]) - 1]).push(trip);
  return lanes;
}

const isCalled = (trip, wanted) => [trip.train ?? "", trip.id].some((name) => folded(name) === wanted);

function rowsOf(model, filter, query) {
  const [kind, name] = JSON.parse(filter), wanted = folded(query);
  const passes = (trips, unit) =>
    (kind !== "changed" || !unit || model.changes.has(unit.id)) &&
    (kind !== "type" || !unit || unit.type === name) &&
    (kind !== "line" || trips.some((trip) => trip.line === name)) &&
    (!wanted || (unit && folded(unit.id).includes(wanted)) || trips.some((trip) => isCalled(trip, wanted)));
  // The duty that changes soonest leads, and those that are only later than planned follow the others.
  const urgency = ({ change }) => (change ? Math.min(NEVER - 1, ...[...change.gained, ...change.lost].map((trip) => trip.dep)) : NEVER);
  const units = model.plan.units
    .map((unit) => ({ unit, trips: model.duties.get(unit.id) ?? [], change: model.changes.get(unit.id) }))
    .filter((row) => passes([...row.trips, ...(row.change?.was ?? [])], row.unit))
    .sort((a, b) => urgency(a) - urgency(b) || byName(a.unit.id, b.unit.id));
  const rows = [...lanesOf(model.uncovered.filter((trip) => passes([trip]))).map((trips) => ({ trips })), ...units];
  let y = 0;
  for (const row of rows) {
    row.y = y;
    row.end = y += ROW + (row.change ? EARLIER : 0);
  }
  return rows;
}

/** The trips of one train that follow each other and look alike make one bar. */
function barsOf(pen, trips, lookOf) {
  const bars = [];
  for (const trip of trips.filter((one) => one.arr > pen.from - 3 * HOUR && one.dep < pen.to)) {
    const look = lookOf(trip), last = bars.at(-1)?.trips.at(-1);
    const goesOn = last && trip.train && last.train === trip.train && last.destination === trip.origin && trip.dep - last.arr < SHORT_STOP;
    if (goesOn && bars.at(-1).look === look) bars.at(-1).trips.push(trip);
    else bars.push({ look, trips: [trip] });
  }
  return bars;
}

function paintTrips(pen, model, all, y, height, lookOf, selected) {
  for (const { look, trips } of barsOf(pen, all, lookOf)) {
    const [first, last] = [trips[0], trips.at(-1)], [x, whole] = pen.across(first.dep, last.arr), width = Math.max(2, whole - 1);
    if (whole <= 0) continue;
    if (look.hatched) pen.hatch(x, y, width, height, look.hatched);
    else pen.box(x, y, width, height, look);
    for (const trip of trips.slice(1)) pen.box(pen.x(trip.dep) - 1, y + height - 4, 1, 4, { fill: look.text });
    const start = Math.max(x, pen.left) + 3, name = first.empty ? "empty" : first.train ?? first.id, sign = look.sign ?? "";
    const texts = [`${sign}${name} ${model.name(last.destination)}`, sign + name, sign];
    pen.text(texts, start, y + height / 2, { fill: look.text, room: x + width - start - 1, backed: Boolean(look.hatched) });
    for (const trip of trips.filter((one) => one.id === selected?.id)) {
      const [left, across] = pen.across(trip.dep, trip.arr);
      pen.box(left - 2, y - 3, across + 4, height + 6, { edge: "ink", weight: 2 });
    }
  }
}

const LOOKS = {
  usual: { fill: "trip", text: "on-trip" },
  gained: { fill: "changed", edge: "ink", text: "on-changed", sign: "+" },
  uncovered: { hatched: "alarm", text: "ink" },
  kept: { edge: "faint", text: "faint" },
  lost: { edge: "ink", dash: [4, 2], weight: 1.5, text: "ink", sign: "−" },
};

function paintDuty(pen, model, row, selected) {
  const y = row.end - ROW + (ROW - BAR) / 2;
  const period = (since, until, text) => {
    const [x, width] = pen.across(since, until);
    pen.hatch(x, y, width, BAR, "faint");
    pen.text(text, Math.max(x, pen.left) + 6, y + BAR / 2, { room: width - 12, backed: true });
  };
  pen.box(pen.left, row.end - 1, pen.width, 1, { fill: "rule" });
  for (const absence of row.unit?.absences ?? []) period(moment(absence.from, -Infinity), moment(absence.until, Infinity), "out of service");
  for (const booking of model.workshops.get(row.unit?.id) ?? []) {
    period(moment(booking.from), moment(booking.until), [`maintenance at ${model.name(booking.station)}`, "maintenance"]);
  }
  for (const run of (model.deadheads.get(row.unit?.id) ?? []).filter((one) => one.arr > pen.from && one.dep < pen.to)) {
    const [x, width] = pen.across(run.dep, run.arr);
    pen.box(x, y + BAR - 4, Math.max(2, width), 3, { fill: "ink" });
    pen.text([`light to ${model.name(run.destination)}`, "light"], Math.max(x, pen.left) + 2, y + 6, { room: width - 3 });
  }
  const { change } = row;
  if (change) paintTrips(pen, model, change.was, row.y + 4, EARLIER - 4, (trip) => (change.lost.has(trip) ? LOOKS.lost : LOOKS.kept));
  const lookOf = (trip) => (!row.unit ? LOOKS.uncovered : change?.gained.has(trip) ? LOOKS.gained : LOOKS.usual);
  paintTrips(pen, model, row.trips, y, BAR, lookOf, selected);
}

function paintDutyLabel(pen, model, row) {
  const y = row.end - ROW / 2, edge = pen.left - 8;
  pen.box(0, row.end - 1, pen.left, 1, { fill: "rule" });
  if (!row.unit) return pen.text(`No ${needed(model.plan)}`, 10, y, { font: BOLD, fill: "alarm" });
  pen.text(row.unit.id, 10, y, { font: row.change ? BOLD : FONT, room: pen.left - 70, cut: true });
  if (!row.change) return pen.text(row.unit.type, edge, y, { fill: "faint", align: "right", room: 50, cut: true });
  pen.box(0, row.y, 4, row.end - row.y - 1, { fill: "changed" });
  pen.text(row.unit.type, 10, row.y + 12, { fill: "faint", room: pen.left - 70, cut: true });
  pen.text("before", edge, row.y + 12, { fill: "faint", align: "right" });
  pen.text("after", edge, y, { align: "right" });
}

const nearest = (trips, time) =>
  trips.reduce((best, trip) => (best && Math.abs(best.dep - time) <= Math.abs(trip.dep - time) ? best : trip), null);

function DutyChart({ model, now, view, selected, onSelect, choices, choose, printed }) {
  const { filter = '["all"]', query = "" } = choices;
  const rows = useMemo(() => rowsOf(model, filter, query), [model, filter, query]);
  const has = (row) => row.trips.some((trip) => trip.id === selected?.id);
  const current = rows.find((row) => has(row) && row.unit?.id === selected.unit) ?? rows.find(has);
  const trip = model.trips.get(selected?.id), inView = (pen) => rows.filter((row) => row.end > pen.top && row.y < pen.bottom);
  const options = useMemo(() => [
    [["all"], "All units"],
    [["changed"], `Changed duties (${model.changes.size})`],
    ...(model.types.size > 1 ? [...model.types.keys()].map((type) => [["type", type], `Type ${type}`]) : []),
    ...[...new Set(model.order.map(lineOf))].filter(Boolean).sort(byName).map((line) => [["line", line], `Line ${line}`]),
  ].map(([key, text]) => [JSON.stringify(key), text]), [model]);

  const pick = (pen, x, y) => {
    const row = rows.find((one) => y < one.end), trips = row?.change && y < row.y + EARLIER ? row.change.was : row?.trips;
    const found = trips?.find((one) => pen.x(one.dep) - 1 <= x && x <= pen.x(one.arr) + 1);
    return found && { trip: found, unit: row.unit?.id };
  };
  const step = (key, time) => {
    const busy = rows.filter((row) => row.trips.length), sideways = { ArrowLeft: -1, ArrowRight: 1 }[key];
    const row = !current ? busy[0] : sideways ? current : busy[busy.indexOf(current) + (key === "ArrowUp" ? -1 : 1)];
    const next = row === current ? row?.trips[row.trips.indexOf(trip) + sideways] : row && nearest(row.trips, current ? trip.dep : time);
    if (next) onSelect({ trip: next, unit: row.unit?.id });
    return true;
  };
  const find = (event) => {
    event.preventDefault();
    const called = model.order.filter((one) => isCalled(one, folded(query)));
    const found = nearest(called.length ? called : rows[0]?.trips ?? [], now ?? 0);
    if (found) onSelect({ trip: found, unit: rows[0]?.unit?.id });
  };

  const nothing = model.plan.units.length || model.order.length
    ? "No unit or train fits. Clear the search, or show all units."
    : "This plan has no trips or units. Load another with omloop publish.";
  return html`
    ${!printed && html`
      <form class="tools" onSubmit=${find}>
        <label>Find <input type="search" placeholder="unit or train" value=${query}
          onInput=${(event) => choose({ query: event.target.value })} /></label>
        <${Choice} label="Show" value=${filter} options=${options} onChange=${(value) => choose({ filter: value })} />
        <span class="quiet" role="status">${counted(rows.filter((row) => row.unit).length, "unit")}</span>
      </form>`}
    ${rows.length ? html`
      <${Chart} ...${{ model, now, view, onSelect, pick, step, printed }} label="Duty chart" left=${170}
        height=${() => rows.at(-1).end} breaks=${printed && rows.map((row) => row.end)}
        target=${current && { key: `${trip.id} ${selected.unit}`, time: trip.dep, y: current.y }}
        paint=${(pen) => inView(pen).forEach((row) => paintDuty(pen, model, row, selected))}
        paintLabels=${(pen) => inView(pen).forEach((row) => paintDutyLabel(pen, model, row))} />`
    : html`<p class="empty">${nothing}</p>`}
    <${Legend} items=${{ trip: "Trip", gained: "+ Gained", lost: "− Lost", uncovered: `No ${needed(model.plan)}`,
      ...(model.plan.freight && { deadhead: "Deadhead", workshop: "Workshop, or out of service" }), frozen: "Frozen window" }} />`;
}
