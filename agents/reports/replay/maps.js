// Fills the maps with one step, and chooses the area that they show.

const PICK_RADIUS_PX = 16;
const EDGE_PX = 30; // A mark this near the edge of a map may have its ring or its name cut off.

function startMaps(replay, policies, onPick) {
  const { maps, mapRanges: ranges } = replay;
  const box = document.querySelector(".map");
  const centreM = () => ranges.map((range) => (range.start + range.end) / 2);
  const whole = { centreM: centreM(), sizeM: ranges.map((range) => range.end - range.start) };
  let sizePx = measure();

  function measure() {
    return [box.clientWidth, box.clientHeight].map((px) => Math.max(px, 1)); // A hidden page has no size.
  }

  function mPerPx() {
    return (ranges[0].end - ranges[0].start) / sizePx[0];
  }

  /** Return the scale at which the whole network just fits. */
  function wholeMPerPx() {
    return Math.max(...whole.sizeM.map((sizeM, axis) => sizeM / sizePx[axis]));
  }

  function zoom() {
    return wholeMPerPx() / mPerPx();
  }

  /** Show the area round a point, with a metre as long across as up. At a zoom of 1 all would fit. */
  function lookAt(pointM, newZoom) {
    ranges.forEach((range, axis) => {
      const halfM = (sizePx[axis] * wholeMPerPx()) / newZoom / 2;
      range.setv({ start: pointM[axis] - halfM, end: pointM[axis] + halfM });
    });
  }

  function pickedM() {
    const { x, y } = maps[0].sources.picked.data;
    return x.length ? [x[0], y[0]] : null;
  }

  function resetZoom() {
    lookAt(whole.centreM, 1);
  }

  function zoomBy(factor) {
    if (zoom() * factor < 1.01) {
      resetZoom();
    } else {
      lookAt(pickedM() ?? centreM(), zoom() * factor);
    }
  }

  function revealPicked() {
    const pointM = pickedM();
    const edgeM = zoom() > 1.01 ? EDGE_PX * mPerPx() : 0;
    const isInside = (range, axis) => range.start + edgeM < pointM[axis] && pointM[axis] < range.end - edgeM;
    if (pointM !== null && !ranges.every(isInside)) {
      lookAt(pointM, zoom());
    }
  }

  function fill(sources, tables, step) {
    for (const table of ["ue", "link", "station"]) {
      const data = { ...sources[table].data };
      for (const [name, column] of Object.entries(tables[table])) {
        if (name in data) {
          data[name] = count(column.shape[1]).map((item) => cell(column, step, item));
        }
      }
      sources[table].data = data;
    }
  }

  function markPicked(sources, tables, step, picked) {
    const items = picked.view === "network" ? [] : [picked.item];
    const marked = (name) => items.map((item) => sources[picked.view].data[name][item]);
    sources.picked.data = { x: marked("x"), y: marked("y"), label: marked("label") };
    const links = linksOf(picked, tables, step);
    const ends = (name) => links.map((link) => sources.link.data[name][link]);
    sources.picked_links.data = { x0: ends("x0"), y0: ends("y0"), x1: ends("x1"), y1: ends("y1") };
  }

  function showStep(step, picked) {
    maps.forEach(({ sources }, policy) => {
      fill(sources, policies[policy], step);
      markPicked(sources, policies[policy], step, picked);
    });
  }

  /** Return what lies nearest to a click on a map, or the whole network if nothing is near. */
  function nearestTo(click, sources) {
    let nearest = WHOLE_NETWORK;
    let nearestPx = PICK_RADIUS_PX;
    for (const view of ["ue", "station"]) {
      const data = sources[view].data;
      for (const item of count(data.x.length)) {
        const gapPx = Math.hypot(
          (data.x[item] - click.x) / mPerPx() + (data.middle_x_px?.[item] ?? 0),
          (data.y[item] - click.y) / mPerPx() + (data.middle_y_px?.[item] ?? 0),
        );
        if (gapPx < nearestPx) {
          nearest = { view, item };
          nearestPx = gapPx;
        }
      }
    }
    return nearest;
  }

  for (const { figure, sources } of maps) {
    figure.on_event("tap", (click) => onPick(nearestTo(click, sources)));
    if (IS_TOUCH) {
      const panOnlyWhenZoomed = () => (figure.toolbar.active_drag.active = zoom() > 1.01);
      ranges[0].change.connect(panOnlyWhenZoomed);
      panOnlyWhenZoomed();
    }
  }
  resetZoom();
  new ResizeObserver(() => {
    const oldZoom = zoom();
    sizePx = measure();
    lookAt(centreM(), oldZoom);
  }).observe(box);
  return { showStep, zoomBy, resetZoom, revealPicked };
}
