// A chart with time running to the right. It draws only what is in view, and d3-zoom moves that.

const AXIS = 28, FONT = "12px system-ui, sans-serif", BOLD = `600 ${FONT}`;
const COLOURS = ["paper", "ink", "faint", "rule", "band", "trip", "on-trip", "changed", "on-changed", "alarm", "frozen"];
const STEPS = [1, 2, 5, 10, 15, 30, 60, 120, 180, 360, 720, 1440].map((minutes) => minutes * MINUTE);
const SHORTEST_WINDOW = 15 * MINUTE;
const usualWindow = ({ watch }) => (watch.isWeekly ? 24 : 8) * HOUR;
const PRINTED = { width: 1400, height: 860 };

/** What a chart's `paint` draws with. Its `y` is 0 at the top of all rows, whatever has been scrolled. */
class Pen {
  constructor(canvas, { width, height, scroll, window: [from, to], left, content }) {
    const scale = Math.max(devicePixelRatio, canvas.closest("#printed") ? 2 : 1), style = getComputedStyle(canvas);
    const [across, down] = [Math.round(width * scale), Math.round(height * scale)];
    if (canvas.width !== across || canvas.height !== down) Object.assign(canvas, { width: across, height: down });
    Object.assign(this, { width, height, from, to, left, content, top: scroll, bottom: scroll + height - AXIS });
    this.colour = Object.fromEntries(COLOURS.map((name) => [name, style.getPropertyValue(`--${name}`)]));
    this.ctx = Object.assign(canvas.getContext("2d"), { font: FONT, textBaseline: "middle" });
    this.ctx.setTransform(scale, 0, 0, scale, 0, scale * (AXIS - scroll));
  }

  x(time) {
    return this.left + ((time - this.from) / (this.to - this.from)) * (this.width - this.left);
  }

  time(x) {
    return this.from + ((x - this.left) / (this.width - this.left)) * (this.to - this.from);
  }

  /** The left and the width of a period, cut to a little more than is in view. */
  across(since, until) {
    const x = Math.max(this.left - 9, this.x(since));
    return [x, Math.min(this.width + 9, this.x(until)) - x];
  }

  box(x, y, width, height, { fill, edge, dash = [], weight = 1 }) {
    const { ctx, colour } = this;
    if (fill) Object.assign(ctx, { fillStyle: colour[fill] }).fillRect(x, y, width, height);
    if (!edge) return;
    ctx.setLineDash(dash);
    Object.assign(ctx, { strokeStyle: colour[edge], lineWidth: weight }).strokeRect(x + 0.5, y + 0.5, width - 1, height - 1);
  }

  hatch(x, y, width, height, edge) {
    if (width <= 0) return;
    this.within(x, y, width, height, () =>
      this.stroke({ edge }, (ctx) => {
        ctx.globalAlpha = height > 30 ? 0.3 : 0.8;
        for (let at = x - height; at < x + width; at += 7) {
          ctx.moveTo(at, y + height);
          ctx.lineTo(at + height, y);
        }
      }));
    this.box(x, y, width, height, { edge });
  }

  stroke({ edge, weight = 1, dash = [] }, trace) {
    const ctx = Object.assign(this.ctx, { strokeStyle: this.colour[edge], lineWidth: weight });
    ctx.setLineDash(dash);
    ctx.beginPath();
    trace(ctx);
    ctx.stroke();
  }

  line(x1, y1, x2, y2, style) {
    this.stroke(style, (ctx) => {
      ctx.moveTo(x1, y1);
      ctx.lineTo(x2, y2);
    });
  }

  /** The first of the texts that has room, or with `cut` the start of the last. */
  text(texts, x, y, { fill = "ink", room = Infinity, font = FONT, align = "left", cut = false, backed = false } = {}) {
    if (room < 9) return;
    const ctx = Object.assign(this.ctx, { font, textAlign: align });
    const fits = (text) => ctx.measureText(text).width <= room;
    let text = [texts].flat().find(fits);
    if (text === undefined && cut) {
      text = [texts].flat().at(-1).slice(0, 80);
      while (text && !fits(`${text}…`)) text = text.slice(0, -1);
      text += "…";
    }
    if (text === undefined) return;
    if (backed) this.box(x - 2, y - 7, ctx.measureText(text).width + 4, 14, { fill: "paper" });
    Object.assign(ctx, { fillStyle: this.colour[fill] }).fillText(text, x, y);
  }

  within(x, y, width, height, draw) {
    this.ctx.save();
    this.ctx.beginPath();
    this.ctx.rect(x, y, width, height);
    this.ctx.clip();
    draw();
    this.ctx.restore();
  }
}

function drawChart(pen, { model, now, paint, paintLabels }) {
  const { left, width, top, bottom } = pen, { watch } = model, high = bottom - top, wider = watch.isWeekly ? 1.4 : 1;
  const step = STEPS.find((one) => pen.x(one) - pen.x(0) >= 64 * wider) ?? Math.ceil((pen.to - pen.from) / DAY / 10) * DAY;
  const ticks = [], offset = watch.offset(pen.from);
  for (let tick = Math.ceil((pen.from + offset) / step) * step - offset; tick < pen.to; tick += step) ticks.push(tick);
  pen.box(0, top - AXIS, width, pen.height, { fill: "paper" });
  pen.within(left, top, width - left, high, () => {
    if (now !== null) {
      pen.box(left, top, Math.max(0, pen.x(now) - left), high, { fill: "band" });
      pen.box(pen.x(now), top, pen.x(now + model.freeze) - pen.x(now), high, { fill: "frozen" });
    }
    for (const tick of ticks) pen.box(Math.round(pen.x(tick)), top, 1, high, { fill: "rule" });
    paint(pen);
    if (now !== null) pen.box(pen.x(now) - 1, top, 2, high, { fill: "ink" });
  });
  pen.within(0, top, left, high, () => paintLabels(pen));
  pen.box(left, top, 1, high, { fill: "faint" });
  pen.box(0, top - 1, width, 1, { fill: "faint" });
  pen.within(left, top - AXIS, width - left, AXIS, () => {
    const isFree = (tick) => pen.x(tick) > left + 18 * wider ** 2 && pen.x(tick) < width - 18 * wider ** 2 && Math.abs(pen.x(tick) - pen.x(now ?? 0)) > 60 * wider;
    for (const tick of ticks.filter(isFree)) pen.text(watch.read(tick), pen.x(tick), top - 13, { align: "center", fill: "faint" });
    if (now === null) return;
    pen.box(pen.x(now) - 40 * wider, top - 23, 80 * wider, 20, { fill: "ink" });
    pen.text(`now ${watch.read(now)}`, pen.x(now), top - 13, { align: "center", fill: "paper", font: BOLD });
  });
}

/** The clock, unless the revision's first change lies hours ahead of it. */
const anchorOf = (model, now) => (model.firstChange < Infinity && model.firstChange > (now ?? 0) + usualWindow(model) / 2 ? model.firstChange : now);

function firstWindow(model, anchor) {
  const [first, last] = model.span, length = usualWindow(model);
  if (anchor === null || last - first < length) return [first, last];
  const from = Math.min(Math.max(first, anchor - length / 5), last - length);
  return [from, from + length];
}

/**
 * `height` gives that of all rows from the room there is. `pick` gives the trip at a point, and `step` the one that
 * an arrow key leads to. `target` is a time and a y to bring into view. `view` keeps the window between charts.
 */
function TimeChart(props) {
  const { model, view, label, target } = props;
  const scroller = useRef(), canvas = useRef(), latest = useRef(), pen = useRef(), frame = useRef();
  const [size, setSize] = useState(null), content = size ? props.height(size.height - AXIS) : 0;
  const [first, last] = model.span, left = props.left, anchor = anchorOf(model, props.now);
  latest.current = { ...props, size, content };

  const redraw = () => {
    cancelAnimationFrame(frame.current);
    frame.current = requestAnimationFrame(() => {
      const { size, content } = latest.current;
      if (!size || !canvas.current) return;
      pen.current = new Pen(canvas.current, { ...size, scroll: scroller.current.scrollTop, window: view.window, left, content });
      drawChart(pen.current, latest.current);
      canvas.current.dataset.window = view.window.map((time) => model.watch.read(time)).join("-");
    });
  };
  const perPixel = size ? (last - first) / Math.max(1, size.width - left) : 1;
  const zoom = useMemo(() => d3.zoom().clickDistance(4), []);
  const show = ([from, to]) => {
    const scale = Math.max(1, (last - first) / (to - from)), start = Math.max(first, Math.min(from, last - (to - from)));
    const moved = d3.zoomIdentity.translate(left - scale * (left + (start - first) / perPixel), 0).scale(scale);
    d3.select(canvas.current).call(zoom.transform, moved);
  };
  const centre = (time) => show([-1, 1].map((side) => time + (side * (view.window[1] - view.window[0])) / 2));
  const by = (method, ...values) => d3.select(canvas.current).call(zoom[method], ...values);
  const pan = (pixels) => by("translateBy", pixels / d3.zoomTransform(canvas.current).k, 0);
  const toNow = () => show(firstWindow(model, props.now));

  useLayoutEffect(() => {
    const measure = () => setSize({ width: scroller.current.clientWidth, height: scroller.current.clientHeight });
    const observer = new ResizeObserver(measure), scheme = matchMedia("(prefers-color-scheme: dark)");
    observer.observe(scroller.current);
    scheme.addEventListener("change", redraw);
    return () => {
      observer.disconnect();
      scheme.removeEventListener("change", redraw);
    };
  }, []);

  useLayoutEffect(() => {
    if (!size) return;
    let before = d3.zoomIdentity;
    zoom
      .extent([[left, 0], [size.width, size.height]])
      .translateExtent([[left, -Infinity], [size.width, Infinity]])
      .scaleExtent([1, Math.max(1, (last - first) / SHORTEST_WINDOW)])
      .wheelDelta((event) => -Math.max(-40, Math.min(40, event.deltaY * (event.deltaMode ? 20 : 1))) / 100)
      .filter((event) => (event.type === "wheel" ? event.ctrlKey || event.metaKey : !event.button))
      .on("zoom", ({ transform, sourceEvent }) => {
        if (sourceEvent && transform.k === before.k) scroller.current.scrollTop -= transform.y - before.y;
        view.isMoved ||= Boolean(sourceEvent);
        before = transform;
        view.window = [left, size.width].map((x) => first + (transform.invertX(x) - left) * perPixel);
        redraw();
      });
    d3.select(canvas.current).call(zoom).on("dblclick.zoom", null);
    show(view.window ?? firstWindow(model, anchor));
  }, [size, first, last]);

  // Until somebody moves it, the window keeps up with the clock.
  useLayoutEffect(() => {
    const [from, to] = view.window ?? [];
    const isOff = anchor !== null && (anchor < from || anchor > from + 0.6 * (to - from) || to - from > usualWindow(model) * 1.01);
    if (size && !view.isMoved && isOff) show(firstWindow(model, anchor));
  }, [anchor, size]);

  useLayoutEffect(() => {
    if (!size || !target) return;
    const box = scroller.current;
    if (target.time < view.window[0] || target.time > view.window[1]) centre(target.time);
    if (target.y < box.scrollTop || target.y > box.scrollTop + size.height - AXIS - 30) box.scrollTop = target.y - size.height / 3;
  }, [target?.key, Boolean(size)]);

  useLayoutEffect(redraw);

  const under = ({ offsetX, offsetY }) =>
    pen.current && offsetX > left && offsetY > AXIS ? props.pick(pen.current, offsetX, offsetY - AXIS + pen.current.top) : null;
  const moved = (move) => () => {
    view.isMoved = true;
    move();
  };
  const moves = {
    "+": moved(() => by("scaleBy", 1.5)),
    "-": moved(() => by("scaleBy", 1 / 1.5)),
    0: moved(() => show(model.span)),
    n: () => {
      view.isMoved = false;
      toNow();
    },
  };
  const onKey = (event) => {
    const side = { ArrowLeft: 1, ArrowRight: -1 }[event.key], move = moves[event.key === "=" ? "+" : event.key];
    if (event.ctrlKey || event.metaKey || event.altKey) return;
    if (move) move();
    else if (side && (event.shiftKey || !props.step)) moved(() => pan(120 * side))();
    else if (!event.key.startsWith("Arrow") || !props.step?.(event.key, Math.max(view.window[0], props.now ?? 0))) return;
    event.preventDefault();
  };
  const onWheel = (event) => {
    const sideways = event.shiftKey ? event.deltaX || event.deltaY : event.deltaX;
    if (event.ctrlKey || (!event.shiftKey && Math.abs(sideways) <= Math.abs(event.deltaY))) return;
    event.preventDefault();
    moved(() => pan(-sideways))();
  };
  const onMove = (event) => {
    const found = event.buttons ? null : under(event);
    canvas.current.title = found ? describe(model, found.trip) : "";
    canvas.current.style.cursor = found ? "pointer" : "grab";
  };

  return html`
    <div class="chart">
      <div class="scroller" ref=${scroller} onScroll=${redraw} tabindex="0" role="application" onKeyDown=${onKey}
        aria-label=${`${label}. Arrows choose a trip, Shift and arrows pan, plus and minus zoom.`}>
        <div style=${{ height: `${Math.max(content + AXIS, size?.height ?? 0)}px` }}>
          <canvas ref=${canvas} style=${size && { width: `${size.width}px`, height: `${size.height}px` }}
            onWheel=${onWheel} onMouseMove=${onMove} onClick=${(event) => props.onSelect(under(event))} />
        </div>
      </div>
      <div class="zoom" style=${{ width: `${left - 2}px` }}>
        <button onClick=${moves["-"]} aria-label="Zoom out" title="Zoom out (-, or Ctrl and the wheel)">−</button>
        <button onClick=${moves["+"]} aria-label="Zoom in" title="Zoom in (+, or Ctrl and the wheel)">+</button>
        <button onClick=${moves[0]} title="The whole plan (0)">${model.watch.isWeekly ? "All" : "Day"}</button>
        <button onClick=${moves.n} title="Follow the clock (n)" disabled=${props.now === null}>Now</button>
      </div>
    </div>`;
}

/** The whole chart on as many sheets as it takes. `breaks` are the places where one may end. */
function PrintedChart(props) {
  const room = PRINTED.height - AXIS, content = props.height(room), tops = [0];
  while (tops.at(-1) + room < content) {
    const full = tops.at(-1) + room;
    tops.push(props.breaks?.findLast((y) => y <= full && y > tops.at(-1)) ?? full);
  }
  return tops.map((scroll, index) => {
    const height = (tops[index + 1] ?? content) - scroll + AXIS;
    const sheet = { ...PRINTED, height, scroll, window: props.model.span, left: props.left, content };
    return html`<canvas ref=${(canvas) => canvas && drawChart(new Pen(canvas, sheet), props)} />`;
  });
}

const Chart = (props) => h(props.printed ? PrintedChart : TimeChart, props);

const Legend = ({ items }) => html`
  <ul class="legend">${Object.entries(items).map(([mark, text]) => html`<li><i class=${`mark ${mark}`} />${text}</li>`)}</ul>`;

const Choice = ({ label, value, options, onChange }) => html`
  <label>${label}
    <select value=${value} onChange=${(event) => onChange(event.target.value)}>
      ${options.map(([key, text]) => html`<option value=${key}>${text}</option>`)}
    </select>
  </label>`;
