// The time-distance diagram of one line.

const PLACE_GAP = 18, STRETCH_GAP = 46, MARGIN = 34;

function diagramOf(model, line) {
  const shortened = [...model.scheduled.values()].filter((trip) => model.trips.has(trip.id) && model.trips.get(trip.id).destination !== trip.destination);
  const [own, gone, cut] = [model.order, [...model.cancelled.values()], shortened].map((trips) => trips.filter((trip) => lineOf(trip) === line));
  const axis = axisOf(model, [...own, ...gone, ...cut]);
  const pathsOf = (trips) => trips.map((trip) => ({ trip, legs: legsOn(model, axis, trip) })).filter((path) => path.legs.length);
  const rests = pathsOf(cut).map(({ trip, legs }) => ({ trip, legs: legs.slice(stopsOf(model.trips.get(trip.id)).length - 1) }));
  return {
    axis,
    running: pathsOf(own),
    cancelled: [...pathsOf(gone), ...rests],
    others: pathsOf(model.order.filter((trip) => lineOf(trip) !== line)),
  };
}

/** By distance, but never so close that their names would touch. */
function heightsOf({ places }, room) {
  const total = places.reduce((sum, place) => sum + place.km, 0), breaks = places.filter((place) => place.km === null).length - 1;
  const spare = Math.max(0, room - 2 * MARGIN - breaks * STRETCH_GAP - (places.length - breaks - 1) * PLACE_GAP);
  let y = MARGIN - STRETCH_GAP;
  return places.map((place) => (y += place.km === null ? STRETCH_GAP : PLACE_GAP + (spare * place.km) / total));
}

function paintPath(pen, ys, { trip, legs }, style) {
  if (trip.arr < pen.from || trip.dep > pen.to) return;
  pen.stroke(style, (ctx) => legs.forEach((leg, index) => {
    if (legs[index - 1]?.to !== leg.from) ctx.moveTo(pen.x(leg.leaves), ys[leg.from]);
    ctx.lineTo(pen.x(leg.arrives), ys[leg.to]);
  }));
}

function paintBlockage(pen, model, axis, ys, blockage) {
  const [x, width] = pen.across(moment(blockage.from), moment(blockage.until));
  const legs = blockage.legs.map((leg) => axis.between(...leg)).filter((ends) => ends && Math.abs(ends[0] - ends[1]) === 1);
  for (const ends of legs) pen.hatch(x, ys[Math.min(...ends)], width, Math.abs(ys[ends[0]] - ys[ends[1]]), "alarm");
  const text = `blocked until ${model.watch.read(moment(blockage.until))}`;
  return () => legs.length && pen.text([text, "blocked"], Math.max(x, pen.left) + 6, ys[Math.min(...legs.flat())] + 12, { font: BOLD, fill: "alarm", room: width - 8, backed: true });
}

/** A turning is a bow beyond its station. */
function paintLinks(pen, model, ys, paths) {
  const pathOf = new Map(paths.map((path) => [path.trip.id, path]));
  for (const { trip, legs } of paths.filter((path) => path.trip.arr < pen.to && path.trip.arr > pen.from - 3 * HOUR)) {
    for (const link of model.onward.get(trip.id) ?? []) {
      for (const next of link.departing.map((id) => model.trips.get(id)).filter(Boolean)) {
        const { from, to } = legs.at(-1), [x1, x2, y] = [pen.x(trip.arr), pen.x(next.dep), ys[to]];
        const bow = link.turning ? Math.sign(to - from) * Math.min(22, 8 + (x2 - x1) / 4) : 0;
        pen.stroke({ edge: link.turning ? "ink" : "trip", dash: pathOf.has(next.id) ? [] : [2, 2] }, (ctx) => {
          ctx.moveTo(x1, y);
          ctx.bezierCurveTo(x1, y + bow, x2, y + bow, x2, y);
        });
      }
    }
  }
}

function paintLine(pen, model, diagram, selected) {
  const { axis, running } = diagram, ys = heightsOf(axis, pen.content);
  for (const y of ys) pen.box(pen.left, Math.round(y), pen.width, 1, { fill: "rule" });
  for (const path of diagram.others) paintPath(pen, ys, path, { edge: "rule" });
  const captions = model.blockages.map((blockage) => paintBlockage(pen, model, axis, ys, blockage));
  for (const path of diagram.cancelled) paintPath(pen, ys, path, { edge: "faint", dash: [7, 5], weight: 1.5 });
  paintLinks(pen, model, ys, running);
  for (const path of running) {
    const { trip } = path, weight = 0.6 + 1.1 * Math.min(3, trip.units.length);
    if (trip.id === selected?.id) paintPath(pen, ys, path, { edge: "ink", weight: weight + 5 });
    if (!trip.units.length) paintPath(pen, ys, path, { edge: "alarm", weight: 4, dash: [2, 4] });
    else paintPath(pen, ys, path, isRecomposed(model, trip) ? { edge: "changed", weight: weight + 1.5 } : { edge: "trip", weight });
  }
  const taken = [];
  for (const { trip, legs: [leg] } of running.filter((path) => path.trip.dep > pen.from && path.trip.dep < pen.to)) {
    const isNew = isRecomposed(model, trip), goesOn = (model.inward.get(trip.id) ?? []).some((link) => !link.turning);
    const [x, y] = [pen.x(leg.leaves) + 7, ys[leg.from] + 10 * Math.sign(leg.to - leg.from)];
    if ((goesOn && !isNew) || taken.some((other) => Math.abs(other.y - y) < 12 && Math.abs(other.x - x) < 48)) continue;
    taken.push({ x, y });
    pen.text((isNew ? "◆" : "") + (trip.train ?? ""), x, y, { fill: isNew ? "ink" : "faint", room: 56, cut: true });
  }
  captions.forEach((write) => write());
}

function distanceTo(pen, ys, { legs }, x, y) {
  return Math.min(...legs.map((leg) => {
    const [x1, y1] = [pen.x(leg.leaves), ys[leg.from]], [dx, dy] = [pen.x(leg.arrives) - x1, ys[leg.to] - y1];
    const share = Math.max(0, Math.min(1, ((x - x1) * dx + (y - y1) * dy) / (dx * dx + dy * dy || 1)));
    return Math.hypot(x1 + share * dx - x, y1 + share * dy - y);
  }));
}

function LineChart({ model, now, view, selected, onSelect, choices, choose, printed }) {
  const lines = useMemo(() => [...new Set([...model.order, ...model.cancelled.values()].map(lineOf))].sort(byName), [model]);
  const troubled = [...model.cancelled.values()].at(-1) ?? [...model.before.values()][0] ?? model.uncovered[0];
  const line = [choices.line, troubled && lineOf(troubled), lines[0]].find((one) => lines.includes(one));
  const diagram = useMemo(() => diagramOf(model, line), [model, line]), { axis, running } = diagram;
  const current = running.find((path) => path.trip.id === selected?.id);
  useEffect(() => {
    if (!printed && line !== choices.line) choose({ line });
  }, [line]);

  const pick = (pen, x, y) => {
    const ys = heightsOf(axis, pen.content);
    const near = [...running, ...diagram.cancelled].map((path) => ({ trip: path.trip, away: distanceTo(pen, ys, path, x, y) }));
    return near.filter(({ away }) => away < 7).sort((a, b) => a.away - b.away)[0];
  };
  const step = (key, time) => {
    const sideways = { ArrowLeft: -1, ArrowRight: 1 }[key];
    const next = current ? running[running.indexOf(current) + sideways]?.trip : nearest(running.map((path) => path.trip), time);
    if (sideways && next) onSelect({ trip: next });
    return Boolean(sideways);
  };
  const paintLabels = (pen) => heightsOf(axis, pen.content).forEach((y, index) =>
    pen.text(model.name(axis.places[index].station), pen.left - 8, y, { align: "right", room: pen.left - 14, cut: true }));

  const options = lines.map((one) => [one, one || "Trips without a line"]);
  return html`
    ${printed ? html`<h2>Line ${line}</h2>` : html`
      <div class="tools">
        <${Choice} label="Line" value=${line} options=${options} onChange=${(value) => choose({ line: value })} />
        <span class="quiet">Passing times are estimated. A thicker line has more units.</span>
      </div>`}
    ${axis.places.length ? html`
      <${Chart} ...${{ model, now, view, onSelect, pick, step, paintLabels, printed }} label="Time-distance diagram" left=${170}
        height=${(room) => Math.max(room, heightsOf(axis, 0).at(-1) + MARGIN)}
        target=${current && { key: current.trip.id, time: current.trip.dep }}
        paint=${(pen) => paintLine(pen, model, diagram, selected)} />`
    : html`<p class="empty">No trip of this line runs between two stations. Choose another line.</p>`}
    <${Legend} items=${{ path: "Trip", "path changed": "◆ Other units", "path none": "No train", "path gone": "Cancelled",
      bow: "Turning", uncovered: "Blockage", "path other": "Other lines" }} />`;
}
