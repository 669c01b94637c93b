// A VirtualMesh on the modelled channel, where frames take airtime, collide and are retried.
import { linksAmong, LinkTable } from "../../src/sim/link_table.ts";
import { CHANNEL_SETTINGS, Radio } from "../../src/sim/radio.ts";
import { VirtualMesh } from "./virtual_mesh.ts";

/** Milliseconds for which a walker stands still. */
const STEP = 100;

export class RadioMesh extends VirtualMesh {
  table = new LinkTable();
  places = {};
  #walks = new Map();

  /**
   * A link is `[a, b]`, or `[a, b, { rate, loss, broadcastLoss, signal }]`. Beside VirtualMesh's
   * options, `radio` changes CHANNEL_SETTINGS, as in `{ figures: "none" }`, and `range` is in metres.
   */
  constructor(count, links = [], { radio = {}, range = undefined, ...options } = {}) {
    // Frames take airtime here, so the routers are as the daemon builds them.
    super(count, [], { usesTrains: undefined, ...options });
    this.range = range;
    this.table.connect(links);
    this.radio = new Radio(
      this.clock,
      this.table,
      { ...CHANNEL_SETTINGS, ...radio },
      options.seed ?? 1,
      (number, datagram) => this.node(number).receive(this.now, datagram),
    );
  }

  /** Routers at `{ 1: [x, y], … }`, in metres, with rates by distance. */
  static at(places, options = {}) {
    return new RadioMesh(Object.keys(places).length, [], options).place(places);
  }

  link(a, b, link = {}) {
    this.table.link(a, b, link);
  }

  cut(a, b) {
    this.table.cut(a, b);
  }

  /** Moves these nodes, and replaces every link with what the places give. */
  place(places) {
    Object.assign(this.places, places);
    this.table.connect(linksAmong(this.places, this.range));
    return this;
  }

  /** Sets a node off in a straight line, at `speed` metres a second. It moves as the mesh runs. */
  walk(number, [x, y], speed) {
    const [fromX, fromY] = this.places[number];
    const [start, duration] = [this.now, 1000 * Math.hypot(x - fromX, y - fromY) / speed];
    const step = () => {
      const done = Math.min(1, (this.now - start) / duration);
      this.place({ [number]: [fromX + (x - fromX) * done, fromY + (y - fromY) * done] });
      if (done < 1) this.#walks.set(number, this.clock.after(STEP, step));
    };
    this.#walks.get(number)?.cancel();
    this.#walks.set(number, this.clock.after(STEP, step));
    return this;
  }

  /** Takes a node off the channel for `duration` milliseconds from now. */
  scan(number, duration) {
    this.radio.scan(number, duration);
    return this;
  }

  driverFigures(from, to) {
    return this.radio.figures(from, to);
  }

  transmit(datagram) {
    // With no ideal links, this only keeps the record.
    super.transmit(datagram);
    this.radio.send(datagram);
  }
}
