// Expressions as a graph in which equal subexpressions are one node.

export interface Node {
  readonly id: number;
  /** "constant", "input", or a primitive. */
  readonly operation: string;
  readonly operands: readonly Node[];
  readonly value?: number;
  readonly name?: string;
  /** Which column of the input of that name. */
  readonly column?: number;
}

/** A number stands for a constant. */
export type Operand = Node | number;

/** Rewrites an operation on its operands, or returns nothing to leave it as it is. */
export type Rewrite = (graph: Graph, ...operands: Node[]) => Operand | undefined;

export class Graph {
  readonly #nodes: Map<string, Node> = new Map();
  readonly #simplifications: Readonly<Record<string, Rewrite>>;

  constructor(simplifications: Readonly<Record<string, Rewrite>>) {
    this.#simplifications = simplifications;
  }

  #intern(key: string, node: Omit<Node, "id">): Node {
    if (!this.#nodes.has(key)) this.#nodes.set(key, { ...node, id: this.#nodes.size });
    return this.#nodes.get(key) as Node;
  }

  node(operand: Operand): Node {
    if (typeof operand !== "number") return operand;
    return this.#intern(`constant ${operand}`, { operation: "constant", operands: [], value: operand });
  }

  input(name: string, column: number = 0): Node {
    return this.#intern(`input ${column} ${name}`, { operation: "input", operands: [], name, column });
  }

  apply(operation: string, ...given: Operand[]): Node {
    const operands = given.map((operand) => this.node(operand));
    // Commutative operands get a fixed order, constants first.
    if (operation === "add" || operation === "multiply") {
      operands.sort((a, b) => Number(a.value === undefined) - Number(b.value === undefined) || a.id - b.id);
    }
    const simpler = this.#simplifications[operation]?.(this, ...operands);
    if (simpler !== undefined) return this.node(simpler);
    return this.#intern(`${operation} ${operands.map(({ id }) => id).join()}`, { operation, operands });
  }

  add(a: Operand, b: Operand): Node {
    return this.apply("add", a, b);
  }

  subtract(a: Operand, b: Operand): Node {
    return this.apply("subtract", a, b);
  }

  multiply(a: Operand, b: Operand): Node {
    return this.apply("multiply", a, b);
  }

  divide(a: Operand, b: Operand): Node {
    return this.apply("divide", a, b);
  }

  negate(a: Operand): Node {
    return this.apply("negate", a);
  }

  /** Rebuilds a node from its inputs upwards. `replace` may stand in for any step. */
  rebuild(root: Node, replace: (node: Node, operands: Node[]) => Operand | undefined): Node {
    return foldGraph<Node>(root, (node, operands) => {
      const replaced = replace(node, operands);
      if (replaced !== undefined) return this.node(replaced);
      return operands.length === 0 ? node : this.apply(node.operation, ...operands);
    });
  }

  substitute(root: Node, inputs: Readonly<Record<string, Operand>>): Node {
    return this.rebuild(root, ({ name }) =>
      name !== undefined && Object.hasOwn(inputs, name) ? inputs[name] : undefined,
    );
  }
}

/** Computes a result for each node from those of its operands, visiting each node once. */
export function foldGraph<Result>(
  root: Node,
  visit: (node: Node, operands: Result[]) => Result,
  results: Map<Node, Result> = new Map(),
): Result {
  if (!results.has(root))
    results.set(
      root,
      visit(
        root,
        root.operands.map((operand) => foldGraph(operand, visit, results)),
      ),
    );
  return results.get(root) as Result;
}

export function dependsOn(root: Node, input: Node): boolean {
  return foldGraph<boolean>(root, (node, operands) => node === input || operands.includes(true));
}

/** The roots and all that they are made from, with operands before their uses. */
export function nodesOf(roots: readonly Node[]): Node[] {
  const visited = new Map<Node, undefined>();
  for (const root of roots) foldGraph(root, () => undefined, visited);
  return [...visited.keys()];
}
