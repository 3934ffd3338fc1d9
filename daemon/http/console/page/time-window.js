// The period that a chart shows, and how it pans, zooms and follows the clock. d3-zoom reads the gestures.

import { clamp } from "./collections.js";
import { d3, useLayoutEffect, useMemo } from "./libraries.js";
import { LABEL_WIDTH } from "./pen.js";
import { HOUR, MINUTE } from "./time.js";

const MIN_WINDOW = 15 * MINUTE;
/** The share of a new window that lies before the time that it follows. */
const PAST_SHARE = 0.2;
/** The window moves on when the time that it follows has passed this share of it. */
const MAX_PAST_SHARE = 0.6;
const ROUNDING_TOLERANCE = 1.01;
/** A click may slip by this many pixels before it counts as a drag. */
const CLICK_DISTANCE = 4;
const PIXELS_PER_WHEEL_LINE = 20;
const MAX_WHEEL_PIXELS = 40;
const WHEEL_PIXELS_PER_DOUBLING = 100;

const defaultLength = (model) => (model.isFreight ? 24 : 8) * HOUR;

/** Returns the time to keep in view: the clock, unless the revision's first change lies hours ahead of it. */
function followedTime(model, now) {
  const change = model.firstChangeTime;
  const isFarAhead = change < Infinity && change > (now ?? 0) + defaultLength(model) / 2;
  return isFarAhead ? change : now;
}

/** Returns a window of the default length around that time, or the whole plan if the time is null. */
function windowAround(model, time) {
  const [first, last] = model.span;
  const length = defaultLength(model);
  if (time === null || last - first < length) return [first, last];
  const from = clamp(time - length * PAST_SHARE, first, last - length);
  return [from, from + length];
}

/** Tells whether a window that follows that time has to be set anew. */
function hasFallenBehind(model, [from, to], time) {
  const length = to - from;
  return time < from || time > from + MAX_PAST_SHARE * length || length > defaultLength(model) * ROUNDING_TOLERANCE;
}

function wheelZoom(event) {
  const pixels = event.deltaY * (event.deltaMode ? PIXELS_PER_WHEEL_LINE : 1);
  return -clamp(pixels, -MAX_WHEEL_PIXELS, MAX_WHEEL_PIXELS) / WHEEL_PIXELS_PER_DOUBLING;
}

/** The wheel zooms only with Ctrl or Command, and only the main button drags. */
const isZoomGesture = (event) => (event.type === "wheel" ? event.ctrlKey || event.metaKey : !event.button);

/**
 * Keeps `viewport.timeWindow` in step with the user's gestures and the clock, and returns the ways to move it.
 *
 * The `viewport` outlives the chart, so that the next one shows the same period. Once the user has moved the
 * window, `viewport.isUserSet` stops it from following the clock.
 */
export function useTimeWindow({ model, now, viewport, size, canvasRef, scrollerRef, onChange }) {
  const [first, last] = model.span;
  const followed = followedTime(model, now);
  const zoom = useMemo(() => d3.zoom().clickDistance(CLICK_DISTANCE), []);
  // At a scale of 1, the whole plan fills the width.
  const timePerPixel = size ? (last - first) / Math.max(1, size.width - LABEL_WIDTH) : 1;
  const canvas = () => d3.select(canvasRef.current);

  function show([from, to]) {
    const length = to - from;
    const scale = Math.max(1, (last - first) / length);
    const start = clamp(from, first, last - length);
    const unscaledX = LABEL_WIDTH + (start - first) / timePerPixel;
    const transform = d3.zoomIdentity.translate(LABEL_WIDTH - scale * unscaledX, 0).scale(scale);
    canvas().call(zoom.transform, transform);
  }

  useLayoutEffect(() => {
    if (!size) return;
    let previous = d3.zoomIdentity;
    const onZoom = ({ transform, sourceEvent }) => {
      const isDrag = sourceEvent && transform.k === previous.k;
      if (isDrag) scrollerRef.current.scrollTop -= transform.y - previous.y;
      if (sourceEvent) viewport.isUserSet = true;
      previous = transform;
      const timeAt = (x) => first + (transform.invertX(x) - LABEL_WIDTH) * timePerPixel;
      viewport.timeWindow = [timeAt(LABEL_WIDTH), timeAt(size.width)];
      onChange();
    };
    zoom
      .extent([
        [LABEL_WIDTH, 0],
        [size.width, size.height],
      ])
      .translateExtent([
        [LABEL_WIDTH, -Infinity],
        [size.width, Infinity],
      ])
      .scaleExtent([1, Math.max(1, (last - first) / MIN_WINDOW)])
      .wheelDelta(wheelZoom)
      .filter(isZoomGesture)
      .on("zoom", onZoom);
    canvas().call(zoom).on("dblclick.zoom", null);
    show(viewport.timeWindow ?? windowAround(model, followed));
  }, [size, first, last]);

  useLayoutEffect(() => {
    if (!size || viewport.isUserSet || followed === null) return;
    if (hasFallenBehind(model, viewport.timeWindow, followed)) show(windowAround(model, followed));
  }, [followed, size]);

  return {
    /** Centres the window on a time, unless that is in view already. */
    reveal(time) {
      const [from, to] = viewport.timeWindow;
      const halfLength = (to - from) / 2;
      if (time < from || time > to) show([time - halfLength, time + halfLength]);
    },
    panBy(pixels) {
      viewport.isUserSet = true;
      canvas().call(zoom.translateBy, pixels / d3.zoomTransform(canvasRef.current).k, 0);
    },
    zoomBy(factor) {
      viewport.isUserSet = true;
      canvas().call(zoom.scaleBy, factor);
    },
    showAll() {
      viewport.isUserSet = true;
      show(model.span);
    },
    followClock() {
      viewport.isUserSet = false;
      show(windowAround(model, now));
    },
  };
}
