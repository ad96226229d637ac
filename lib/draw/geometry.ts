/**
 * The input and output of layouts. Layouts flow along x; a top-to-bottom drawing swaps the axes
 * before and after.
 *
 * @module
 */

export interface Point {
  readonly x: number;
  readonly y: number;
}

export interface Size {
  readonly width: number;
  readonly height: number;
}

/** A rectangle, placed by its centre. */
export interface Box extends Point, Size {}

/** The graph to lay out. Edges and clusters refer to nodes by index. */
export interface LayoutInput {
  readonly nodes: readonly Size[];
  /** No edge joins a node to itself. */
  readonly edges: readonly { from: number; to: number; label: Size | undefined }[];
  readonly clusters: readonly (readonly number[])[];
}

/** The path of an edge between its two nodes. */
export interface EdgeRoute {
  /** The points that it passes through horizontally, in order. */
  readonly via: readonly Point[];
  /** The centre of its label, if there is room for one. */
  readonly label?: Point;
}

/** Where everything in a {@linkcode LayoutInput} goes. The nodes of a column are equally wide. */
export interface GraphLayout {
  readonly nodes: readonly Box[];
  readonly routes: readonly EdgeRoute[];
  /** Nodes to draw one frame around. A cluster may need several. */
  readonly frames: readonly { cluster: number; members: readonly number[] }[];
}

/** The free space between two nodes of a column. */
export const NODE_GAP = 34;

/** Mirrors a size, a point or a box in the diagonal. */
export function transposed<T extends Partial<Box>>(shape: T): T {
  return { x: shape.y, y: shape.x, width: shape.height, height: shape.width } as T;
}

/** The smallest box around some boxes and points, of which there is at least one. */
export function boundsOf(shapes: Iterable<Point & Partial<Size>>): Box {
  let [left, top, right, bottom] = [Infinity, Infinity, -Infinity, -Infinity];
  for (const { x, y, width = 0, height = 0 } of shapes) {
    left = Math.min(left, x - width / 2);
    right = Math.max(right, x + width / 2);
    top = Math.min(top, y - height / 2);
    bottom = Math.max(bottom, y + height / 2);
  }
  return {
    x: (left + right) / 2,
    y: (top + bottom) / 2,
    width: right - left,
    height: bottom - top,
  };
}
