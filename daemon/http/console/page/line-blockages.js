// Draws blockages on the time-distance diagram: sections, single directions and closed stations.

import { describeEnd, periodOf } from "./blockages.js";
import { BOLD_FONT } from "./pen.js";

const STATION_BAND_HEIGHT = 14;
const ARROW_SPACING = 44;

/** Returns the stretches of the axis that a blockage closes: their `top`, `height` and, if one-way, `arrow`. */
function bandsOf(axis, ys, blockage) {
  if (blockage.station) {
    const height = STATION_BAND_HEIGHT;
    return axis.positionsOf(blockage.station).map((position) => ({ top: ys[position] - height / 2, height }));
  }
  const legs = blockage.legs.map((stations) => axis.positionsOfLeg(...stations)).filter(Boolean);
  const band = ([from, to]) => ({
    top: ys[Math.min(from, to)],
    height: Math.abs(ys[from] - ys[to]),
    arrow: blockage.one_way && (from < to ? "↓" : "↑"),
  });
  const bands = legs.filter(([from, to]) => Math.abs(from - to) === 1).map(band);
  return bands.sort((a, b) => a.top - b.top);
}

/** Returns the blockages that are in view, each with its `x`, `width` and `bands`. */
export function blockedAreas(pen, model, axis, ys) {
  const areas = [...model.blockages.values()].map((blockage) => {
    const [x, width] = pen.extent(...periodOf(blockage));
    return { blockage, x, width, bands: bandsOf(axis, ys, blockage) };
  });
  return areas.filter(({ width, bands }) => width > 0 && bands.length);
}

/** Hatches an area. Arrows show the closed direction of a one-way blockage. */
export function paintBlockedArea(pen, { x, width, bands }) {
  for (const { top, height, arrow } of bands) {
    pen.hatch(x, top, width, height, "alarm");
    if (!arrow) continue;
    const options = { font: BOLD_FONT, fill: "alarm", opaque: true };
    for (let offset = 6; offset < width - 12; offset += ARROW_SPACING) {
      pen.text(arrow, x + offset, top + 9, options);
    }
  }
}

/** Returns a blockage's captions, from the longest to the shortest. */
function captionsOf(model, blockage) {
  const [, end] = periodOf(blockage);
  const until = describeEnd(model.timeFormat, end);
  if (blockage.station) return [`station closed ${until}`, `closed ${until}`, "closed"];
  if (!blockage.one_way) return [`blocked ${until}`, "blocked"];
  const direction = `towards ${model.stationName(blockage.between[1])}`;
  return [`blocked ${direction} ${until}`, `one way ${until}`, "one way"];
}

/** Writes on an area what is closed and until when, as far as that fits. */
export function paintBlockageCaption(pen, captions, model, { blockage, x, width, bands: [band] }) {
  const left = Math.max(x, pen.left) + 6;
  const options = { fill: "alarm", maxWidth: x + width - left - 2 };
  captions.write(captionsOf(model, blockage), left, band.top + band.height / 2, options);
}
