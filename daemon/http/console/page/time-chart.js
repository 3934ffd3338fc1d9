// A chart with time running to the right, on the screen or on paper. On the screen it draws only what is in view.

import { drawChart } from "./chart-frame.js";
import { html, useLayoutEffect, useRef, useState } from "./libraries.js";
import { describeTrip } from "./model.js";
import { AXIS_HEIGHT, LABEL_WIDTH, Pen } from "./pen.js";
import { useTimeWindow } from "./time-window.js";

/** The direction in time of the keys that move sideways. */
export const SIDEWAYS_KEYS = { ArrowLeft: -1, ArrowRight: 1 };

const SHEET_SIZE = { width: 1400, height: 860 };
const ZOOM_STEP = 1.5;
const PAN_STEP = 120;
/** A row that starts closer than this to the lower edge counts as out of view. */
const MIN_VISIBLE_HEIGHT = 30;

/**
 * Shows a chart whose content its caller draws.
 *
 * - `paint(pen)` and `paintLabels(pen)` draw the rows and their labels.
 * - `contentHeight(available)` returns the height of all rows, given the height that there is for them.
 * - `hitTest(pen, x, y)` returns the `{ trip, unit }` at a point, if any.
 * - `onArrowKey(key, time)`, if given, selects another trip, and returns whether it has a use for that key.
 * - `target` is a `time` and a `y` to bring into view whenever its `key` changes.
 * - `viewport` keeps the time window from one chart to the next.
 * - `pageBreaks`, if given, are the heights at which a `printed` sheet may end.
 */
export function TimeChart(props) {
  return html`<${props.printed ? PrintedChart : InteractiveChart} ...${props} />`;
}

/** Returns the inner size of an element, which is null until it has been measured. */
function useSize(elementRef) {
  const [size, setSize] = useState(null);
  useLayoutEffect(() => {
    const element = elementRef.current;
    const observer = new ResizeObserver(() =>
      setSize({ width: element.clientWidth, height: element.clientHeight }),
    );
    observer.observe(element);
    return () => observer.disconnect();
  }, []);
  return size;
}

/** Draws the chart after each render and change of colour scheme, at most once a frame. */
function useDrawing(props, canvasRef, scrollerRef) {
  const penRef = useRef();
  const frameRef = useRef();
  const propsRef = useRef();
  propsRef.current = props;

  function draw() {
    const { model, size, contentHeight, viewport } = propsRef.current;
    const canvas = canvasRef.current;
    if (!size || !canvas) return;
    const { timeWindow } = viewport;
    penRef.current = new Pen(canvas, {
      ...size,
      scrollTop: scrollerRef.current.scrollTop,
      timeWindow,
      contentHeight,
    });
    drawChart(penRef.current, propsRef.current);
    // Tests and benchmarks read from this that the chart has been drawn, and for which times.
    canvas.dataset.window = timeWindow.map((time) => model.timeFormat.format(time)).join("-");
  }

  function redraw() {
    cancelAnimationFrame(frameRef.current);
    frameRef.current = requestAnimationFrame(draw);
  }

  useLayoutEffect(() => {
    const darkScheme = matchMedia("(prefers-color-scheme: dark)");
    darkScheme.addEventListener("change", redraw);
    return () => darkScheme.removeEventListener("change", redraw);
  }, []);
  useLayoutEffect(redraw);
  return { penRef, redraw };
}

function InteractiveChart(props) {
  const { model, now, viewport, label, target, hitTest, onArrowKey, onSelect } = props;
  const scrollerRef = useRef();
  const canvasRef = useRef();
  const size = useSize(scrollerRef);
  const contentHeight = size ? props.contentHeight(size.height - AXIS_HEIGHT) : 0;
  const { penRef, redraw } = useDrawing({ ...props, size, contentHeight }, canvasRef, scrollerRef);
  const timeWindow = useTimeWindow({ model, now, viewport, size, canvasRef, scrollerRef, onChange: redraw });
  const zoomIn = () => timeWindow.zoomBy(ZOOM_STEP);
  const zoomOut = () => timeWindow.zoomBy(1 / ZOOM_STEP);
  const shortcuts = { "+": zoomIn, "=": zoomIn, "-": zoomOut, 0: timeWindow.showAll, n: timeWindow.followClock };

  useLayoutEffect(() => {
    if (!size || !target) return;
    timeWindow.reveal(target.time);
    const scroller = scrollerRef.current;
    const lowestVisible = scroller.scrollTop + size.height - AXIS_HEIGHT - MIN_VISIBLE_HEIGHT;
    if (target.y < scroller.scrollTop || target.y > lowestVisible) scroller.scrollTop = target.y - size.height / 3;
  }, [target?.key, Boolean(size)]);

  function hitUnderPointer({ offsetX, offsetY }) {
    const pen = penRef.current;
    if (!pen || offsetX <= LABEL_WIDTH || offsetY <= AXIS_HEIGHT) return null;
    return hitTest(pen, offsetX, offsetY - AXIS_HEIGHT + pen.top);
  }

  /** Does what the key stands for, and returns whether it stands for anything. */
  function handleKey({ key, shiftKey }) {
    if (shortcuts[key]) {
      shortcuts[key]();
      return true;
    }
    if (SIDEWAYS_KEYS[key] && (shiftKey || !onArrowKey)) {
      timeWindow.panBy(-SIDEWAYS_KEYS[key] * PAN_STEP);
      return true;
    }
    return key.startsWith("Arrow") && onArrowKey?.(key, Math.max(viewport.timeWindow[0], now ?? 0));
  }

  function onKeyDown(event) {
    if (event.ctrlKey || event.metaKey || event.altKey) return;
    if (handleKey(event)) event.preventDefault();
  }

  function onWheel(event) {
    const isSideways = event.shiftKey || Math.abs(event.deltaX) > Math.abs(event.deltaY);
    if (event.ctrlKey || !isSideways) return;
    event.preventDefault();
    timeWindow.panBy(-(event.deltaX || event.deltaY));
  }

  function onMouseMove(event) {
    const hit = event.buttons ? null : hitUnderPointer(event);
    canvasRef.current.title = hit ? describeTrip(model, hit.trip) : "";
    canvasRef.current.style.cursor = hit ? "pointer" : "grab";
  }

  const scrollHeight = Math.max(contentHeight + AXIS_HEIGHT, size?.height ?? 0);
  const canvasStyle = size && { width: `${size.width}px`, height: `${size.height}px` };
  return html`
    <div class="chart">
      <div class="scroller" ref=${scrollerRef} onScroll=${redraw} onKeyDown=${onKeyDown}
        tabindex="0" role="application"
        aria-label=${`${label}. Arrows choose a trip, Shift and arrows pan, plus and minus zoom.`}>
        <div style=${{ height: `${scrollHeight}px` }}>
          <canvas ref=${canvasRef} style=${canvasStyle} onWheel=${onWheel} onMouseMove=${onMouseMove}
            onClick=${(event) => onSelect(hitUnderPointer(event))} />
        </div>
      </div>
      <div class="zoom" style=${{ width: `${LABEL_WIDTH - 2}px` }}>
        <button onClick=${zoomOut} aria-label="Zoom out" title="Zoom out (-, or Ctrl and the wheel)">−</button>
        <button onClick=${zoomIn} aria-label="Zoom in" title="Zoom in (+, or Ctrl and the wheel)">+</button>
        <button onClick=${timeWindow.showAll} title="The whole plan (0)">${model.isFreight ? "All" : "Day"}</button>
        <button onClick=${timeWindow.followClock} title="Follow the clock (n)" disabled=${now === null}>Now</button>
      </div>
    </div>`;
}

/** Shows the whole chart, on as many sheets as it takes. */
function PrintedChart(props) {
  const heightPerSheet = SHEET_SIZE.height - AXIS_HEIGHT;
  const contentHeight = props.contentHeight(heightPerSheet);
  const sheetTops = [0];
  while (sheetTops.at(-1) + heightPerSheet < contentHeight) {
    const top = sheetTops.at(-1);
    const bottom = top + heightPerSheet;
    sheetTops.push(props.pageBreaks?.findLast((y) => y > top && y <= bottom) ?? bottom);
  }
  return sheetTops.map((scrollTop, index) => {
    const bottom = sheetTops[index + 1] ?? contentHeight;
    const height = bottom - scrollTop + AXIS_HEIGHT;
    const sheet = { width: SHEET_SIZE.width, height, scrollTop, timeWindow: props.model.span, contentHeight };
    return html`<canvas ref=${(canvas) => canvas && drawChart(new Pen(canvas, sheet), props)} />`;
  });
}
