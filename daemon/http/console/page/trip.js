// One trip, with its composition from front to rear.

const TripLink = ({ trip, onSelect, children }) =>
  trip ? html`<button class="link" onClick=${() => onSelect({ trip })}>${children}</button>` : children;

function Composition({ model, units, marked = [], label }) {
  const types = units.map((unit) => model.types.get(model.units.get(unit)?.type) ?? { id: "", carriages: 1, seats: 0 });
  const total = (field) => types.reduce((sum, type) => sum + type[field], 0);
  if (model.plan.freight) {
    return html`<p><b>${label === "Composition" ? "Locomotive" : label}</b>: ${units.length ? `${units[0]}, class ${types[0].id}` : "none"}</p>`;
  }
  return html`
    <figure class="composition">
      <figcaption><b>${label}</b>${units.length ? `: ${counted(total("carriages"), "carriage")}, ${counted(total("seats"), "seat")}` : ": no train"}</figcaption>
      <ol aria-label="Units from front to rear">${units.map((unit, index) => html`
        <li class=${marked.includes(unit) ? "gained" : ""} style=${{ flex: `${types[index].carriages} 1 0`, maxWidth: `${48 * types[index].carriages}px` }}>
          <span class="carriages">${Array.from({ length: Math.min(16, types[index].carriages) }, () => html`<i />`)}</span>
          <span>${marked.includes(unit) && "+ "}<b>${unit}</b> ${types[index].id}</span>
        </li>`)}
      </ol>
      ${units.length > 0 && html`<span class="quiet">◀ front</span>`}
    </figure>`;
}

const Why = ({ cause }) => html`${sentence(cause.text)}.${cause.nearest && ` Nearest: ${cause.nearest.text}.`}`;

function TripCard({ model, now, id, onSelect, onAsk }) {
  const trip = model.trips.get(id) ?? model.cancelled.get(id) ?? model.before.get(id);
  if (!trip) return null;
  const runs = model.trips.has(id), was = model.before.get(id), planned = model.scheduled.get(id);
  const isChanged = runs && was && isRecomposed(model, trip), cause = model.report.causes?.find((one) => one.trip === id);
  const late = planned ? Math.round((trip.dep - planned.dep || (trip.destination === planned.destination && trip.arr - planned.arr)) / MINUTE) : 0;
  const facts = [
    !runs && "Cancelled",
    runs && now !== null && (trip.dep < now ? "Departed" : trip.dep < now + model.freeze && trip.units.length && "Frozen"),
    late > 0 && `${late} min late`,
    planned && planned.destination !== trip.destination && `Ends before ${model.name(planned.destination)}`,
    model.pins.has(id) && "Pinned",
    trip.line && `Line ${trip.line}`,
    `${number(trip.km)} km`,
    trip.demand && counted(trip.demand, "passenger"),
  ];
  const neighbours = (words, ids) => ids.map((other) => model.trips.get(other)).filter((other) => other && (!other.train || other.train !== trip.train)).map((other) => html`
    <p>${words} <${TripLink} trip=${other} onSelect=${onSelect}>${other.train ? `train ${other.train}` : `trip ${other.id}`}<//></p>`);
  return html`
    <section class="trip" aria-label="The chosen trip">
      <button class="close" onClick=${() => onSelect(null)} aria-label="Close the trip">×</button>
      <h2>${trainName(trip)}${trip.train && html` <span class="quiet">trip ${trip.id}</span>`}</h2>
      <p>${model.watch.read(trip.dep)} <b>${model.name(trip.origin)}</b> to ${model.watch.read(trip.arr)} <b>${model.name(trip.destination)}</b></p>
      <p class="quiet">${facts.filter(Boolean).join(" · ")}</p>
      <${Composition} model=${model} units=${trip.units} label=${!runs ? "It had" : isChanged ? "After" : "Composition"}
        marked=${isChanged ? trip.units.filter((unit) => !was.units.includes(unit)) : []} />
      ${isChanged && html`<${Composition} model=${model} units=${was.units} label="Before" />`}
      ${cause && html`<p class="why"><${Why} cause=${cause} /></p>`}
      <div class="row">${neighbours("Comes from", tripsBefore(model, trip))}${neighbours("Goes on as", tripsAfter(model, trip))}</div>
      ${onAsk && runs && html`
        <div class="row">
          <button onClick=${() => onAsk({ kind: "cancel", trip: trip.id })}>What if it is cancelled?</button>
          <button onClick=${() => onAsk({ kind: "pin", trip: trip.id, units: trip.units.join(" + ") })}>Pin other units</button>
        </div>`}
    </section>`;
}
