// A picture as the console sends it: its width, height and bits a pixel, each in 4 bytes, and then its rows.
// Shrinking it here takes a fraction of the time that a browser needs to decode and scale a PNG.

const pack = (channels) => new Uint32Array(Uint8Array.from([...channels, 255]).buffer)[0];
const palette = (colourOf) => Uint32Array.from({ length: 256 }, (_, level) => pack(colourOf(level)));

// A white picture must not light up the lab.
const GREYS = palette((level) => Array(3).fill(0.72 * level));

// From always off to always on. An even duty, which is best, is darkest.
const DUTIES = palette((level) => {
  const lean = level / 127.5 - 1;
  return (lean < 0 ? [50, 98, 156] : [168, 100, 38]).map((full) => 22 + (full - 22) * Math.abs(lean));
});

// For each half of a byte, its four pixels.
const NIBBLES = new Uint32Array(Uint8Array.from({ length: 64 }, (_, at) => ((at >> 2) & (8 >> at % 4) ? 255 : 0)).buffer);

function unpack(bits) {
  const words = new Uint32Array(2 * bits.length);
  for (let at = 0; at < bits.length; at++) {
    words[2 * at] = NIBBLES[bits[at] >> 4];
    words[2 * at + 1] = NIBBLES[bits[at] & 15];
  }
  return new Uint8Array(words.buffer);
}

function halve({ levels, width, height, stride }) {
  const half = { width: width >> 1, height: height >> 1, stride: width >> 1 };
  const means = new Uint8Array(half.width * half.height);
  for (let row = 0, to = 0; row < half.height; row++) {
    for (let at = 2 * row * stride, end = to + half.width; to < end; at += 2) {
      means[to++] = (levels[at] + levels[at + 1] + levels[at + stride] + levels[at + stride + 1]) >> 2;
    }
  }
  return { ...half, levels: means };
}

// For half a byte and the half below it, the means of their two squares of four pixels.
const MEANS = new Uint16Array(Uint8Array.from({ length: 512 }, (_, at) => {
  const square = (at >> 1) & (at % 2 ? 0x33 : 0xcc);
  return (255 * square.toString(2).replaceAll("0", "").length) >> 2;
}).buffer);

// The usual case, straight from the bits.
function halveBits({ rows, width, height }) {
  const bytes = rows.length / height;
  const means = new Uint16Array(2 * bytes * (height >> 1));
  for (let row = 0, to = 0; row + 1 < height; row += 2) {
    for (let at = row * bytes, end = at + bytes; at < end; at++) {
      means[to++] = MEANS[(rows[at] & 0xf0) | (rows[at + bytes] >> 4)];
      means[to++] = MEANS[((rows[at] & 15) << 4) | (rows[at + bytes] & 15)];
    }
  }
  return { levels: new Uint8Array(means.buffer), width: width >> 1, height: height >> 1, stride: 4 * bytes };
}

function paint({ levels, width, height, stride }, colours) {
  const pixels = new ImageData(width, height);
  const words = new Uint32Array(pixels.data.buffer);
  for (let row = 0, to = 0; row < height; row++) {
    for (let at = row * stride, end = at + width; at < end; at++) words[to++] = colours[levels[at]];
  }
  const canvas = new OffscreenCanvas(width, height);
  canvas.getContext("2d", { alpha: false }).putImageData(pixels, 0, 0);
  return canvas;
}

export class Picture {
  #colours;
  #painted = []; // by the times that it was halved

  constructor(buffer, isWear) {
    const header = new DataView(buffer);
    const [width, height, bits] = [0, 4, 8].map((at) => header.getUint32(at));
    Object.assign(this, { width, height, bits, rows: new Uint8Array(buffer, 12) });
    this.#colours = isWear ? DUTIES : GREYS;
  }

  // A canvas with about the detail that can be seen at this scale.
  at(scale) {
    const halvings = Math.min(Math.max(Math.floor(-Math.log2(scale)), 0), 4);
    return (this.#painted[halvings] ??= paint(this.#halved(halvings), this.#colours));
  }

  #halved(times) {
    if (times) return times === 1 && this.bits === 1 ? halveBits(this) : halve(this.#halved(times - 1));
    const levels = this.bits === 1 ? unpack(this.rows) : this.rows;
    return { levels, width: this.width, height: this.height, stride: levels.length / this.height };
  }
}
