// One station: the units in its yard through the day, and the shunting to do.

const STOCK_HEIGHT = 96, STAY_ROW = 22;

/** When a unit stands in which yard. One that is withdrawn stays where it was left until it comes back. */
function staysOf(model, unit) {
  const returns = (unit.absences ?? []).filter((absence) => absence.until).map((absence) => ({ ...absence, dep: moment(absence.until) }));
  const stays = [];
  let stay = { station: unit.start, dep: moment(unit.ready, -Infinity) };
  for (const next of [...returns, ...(model.duties.get(unit.id) ?? [])].sort((a, b) => a.dep - b.dep)) {
    const trip = next.origin === undefined ? null : next;
    if (!trip || !stay.came || !tripsAfter(model, stay.came).includes(trip.id)) stays.push({ ...stay, unit, arr: next.dep, goes: trip });
    stay = trip ? { station: trip.destination, dep: trip.arr, came: trip } : { station: next.station, dep: next.dep };
  }
  return [...stays, { ...stay, unit, arr: Infinity }];
}

function shuntingAt(model, station) {
  const told = new Set((model.report.instructions ?? []).filter((one) => one.station === station).map((one) => one.trip));
  const move = (trip, time, others, [whole, part]) => {
    const staying = others.flatMap((id) => model.trips.get(id)?.units ?? []), units = trip.units.filter((unit) => !staying.includes(unit));
    const action = units.length === trip.units.length ? whole : `${part} at the ${units[0] === trip.units[0] ? "front" : "rear"}`;
    return units.length ? [{ trip, time, units, action, isNew: told.has(trip.id) }] : [];
  };
  return model.order.flatMap((trip) => [
    ...(trip.origin === station ? move(trip, trip.dep, tripsBefore(model, trip), ["Take from the yard", "Couple"]) : []),
    ...(trip.destination === station ? move(trip, trip.arr, tripsAfter(model, trip), ["Put in the yard", "Uncouple"]) : []),
  ]).sort((a, b) => a.time - b.time);
}

/** The number of units in the yard from each moment on. */
function stockOf(stays) {
  const changes = stays.flatMap((stay) => [[stay.dep, 1], [stay.arr, -1]]).filter(([time]) => time < Infinity);
  let count = 0;
  const steps = changes.sort((a, b) => (a[0] === b[0] ? 0 : a[0] - b[0])).map(([time, change]) => [time, (count += change)]);
  return [...new Map(steps)];
}

function paintYard(pen, model, { stock, most, lanes }) {
  stock.forEach(([since, count], index) => {
    const [x, width] = pen.across(since, stock[index + 1]?.[0] ?? Infinity), high = ((STOCK_HEIGHT - 28) * count) / most;
    if (width <= 0) return;
    pen.box(x, STOCK_HEIGHT - 8 - high, width, Math.max(1, high), { fill: "trip" });
    pen.text(String(count), x + width / 2, STOCK_HEIGHT - 17 - high, { align: "center", room: width + 4 });
  });
  lanes.forEach((lane, index) => lane.forEach((stay) => {
    const [x, width] = pen.across(stay.dep, stay.arr), y = STOCK_HEIGHT + index * STAY_ROW, start = Math.max(x, pen.left) + 4;
    if (width <= 0) return;
    const isNew = [stay.came, stay.goes].some((trip) => trip && isRecomposed(model, trip));
    const isOut = (stay.unit.absences ?? []).some((one) => moment(one.from, -Infinity) < stay.arr && moment(one.until, Infinity) > stay.dep);
    const name = (isNew ? "◆ " : "") + stay.unit.id, onward = stay.goes ? `, for ${stay.goes.train ?? stay.goes.id}` : isOut ? ", withdrawn" : "";
    pen.box(x, y + 2, Math.max(2, width - 1), STAY_ROW - 4, isNew ? LOOKS.gained : { fill: "paper", edge: "faint" });
    pen.text([name + onward, name], start, y + STAY_ROW / 2 + 1, { fill: isNew ? "on-changed" : "ink", room: x + width - start - 3 });
  }));
}

function StationView({ model, now, view, onSelect, choices, choose, printed }) {
  const stays = useMemo(() => grouped(model.plan.units.flatMap((unit) => staysOf(model, unit)), (stay) => [stay.station]), [model]);
  const ends = useMemo(() => new Set([...stays.keys(), ...model.order.flatMap((trip) => [trip.origin, trip.destination])]), [model]);
  const busiest = [...stays].sort((a, b) => b[1].length - a[1].length)[0]?.[0];
  const station = [choices.station, model.report.instructions?.find((one) => stays.has(one.station))?.station, busiest, ...ends].find((one) => ends.has(one));
  const yard = useMemo(() => {
    const here = (stays.get(station) ?? []).sort((a, b) => (a.dep === b.dep ? 0 : a.dep - b.dep)), stock = stockOf(here);
    return { stock, most: Math.max(1, ...stock.map(([, count]) => count)), lanes: lanesOf(here), moves: shuntingAt(model, station) };
  }, [model, station]);
  useEffect(() => {
    if (!printed && station !== choices.station) choose({ station });
  }, [station]);
  if (station === undefined) return html`<p class="empty">No train or unit is at any station. Load a plan that has some.</p>`;

  const pick = (pen, x, y) => {
    const stay = yard.lanes[Math.floor((y - STOCK_HEIGHT) / STAY_ROW)]?.find((one) => one.dep <= pen.time(x) && pen.time(x) <= one.arr);
    return (stay?.goes ?? stay?.came) && { trip: stay.goes ?? stay.came, unit: stay.unit.id };
  };
  const capacity = model.stations.get(station)?.yard_carriages;
  const paintLabels = (pen) => {
    pen.text("Units in the yard", 10, STOCK_HEIGHT / 2, { font: BOLD });
    if (capacity !== undefined) pen.text(`room for ${capacity} carriages`, 10, STOCK_HEIGHT / 2 + 18, { fill: "faint" });
    pen.text("Which ones", 10, STOCK_HEIGHT + STAY_ROW / 2, { font: BOLD });
  };
  const toDo = yard.moves.filter((move) => choices.done || now === null || move.time >= now);
  const options = [...ends].map((one) => [one, model.name(one)]).sort((a, b) => byName(a[1], b[1]));
  return html`
    ${printed ? html`<h2>${model.name(station)}</h2>` : html`
      <div class="tools">
        <${Choice} label="Station" value=${station} options=${options} onChange=${(value) => choose({ station: value })} />
        <label><input type="checkbox" checked=${choices.done} onChange=${(event) => choose({ done: event.target.checked })} />
          Also the shunting that is past</label>
      </div>`}
    <${Chart} ...${{ model, now, view, onSelect, pick, paintLabels, printed }} label="The yard through the day" left=${170}
      height=${() => STOCK_HEIGHT + Math.max(1, yard.lanes.length) * STAY_ROW + 8} paint=${(pen) => paintYard(pen, model, yard)} />
    <div class="shunting" tabindex="0" role="region" aria-label="Shunting">
      ${toDo.length ? html`
        <table>
          <thead><tr><th>Time</th><th>Shunting</th><th>Units, front to rear</th><th>Train</th><th>In this revision</th></tr></thead>
          <tbody>${toDo.map(({ trip, time, units, action, isNew }) => html`
            <tr class=${isNew ? "new" : ""}>
              <td>${model.watch.read(time)}</td><td>${action}</td><td>${units.join(" + ")}</td>
              <td><${TripLink} trip=${trip} onSelect=${onSelect}>${describe(model, trip)}<//></td><td>${isNew && "◆ Changed"}</td>
            </tr>`)}
          </tbody>
        </table>`
      : html`<p class="empty">There is no shunting left to do here.</p>`}
    </div>`;
}
