import { covariancePenalty } from "./covariance.js";
import { densePenalty } from "./dense.js";
import { diagonalPenalty } from "./diagonal.js";
import type { Penalty, PenaltyRecipe } from "./penalty.js";
import { laplacianPenalty } from "./sparse.js";

export function penaltyFrom(recipe: PenaltyRecipe): Penalty {
  switch (recipe.kind) {
    case "diagonal":
      return diagonalPenalty(recipe.weights);
    case "dense":
      return densePenalty(recipe.matrices);
    case "covariance":
      return covariancePenalty(recipe.size);
    case "laplacian":
      return laplacianPenalty(recipe.size, recipe.entries, recipe.floating);
  }
}
