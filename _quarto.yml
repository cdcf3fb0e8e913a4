# The site's one list of pages, for Quarto and for the pandoc fallback alike.
# `make site` and nbdev_docs both read it. Paths are relative to nbs/.
project:
  type: website
  output-dir: _docs
  render: ["*.ipynb"]
  resources: [assets/fonts]

website:
  title: fluidbridges
  page-navigation: true
  search: true
  sidebar:
    style: docked
    collapse-level: 1
    contents:
      - text: Overview
        href: index.ipynb
      - section: Tutorial
        contents: tutorial/*.ipynb
      - section: The exact law
        contents: exact/*.ipynb
      - section: Insurance
        contents: insurance/*.ipynb
      - section: Extensions
        contents: extensions/*.ipynb
      - section: How-to guides
        contents:
          - howto/build_a_model.ipynb
          - howto/read_a_law.ipynb
          - howto/choose_a_method.ipynb
          - howto/simulate.ipynb
          - howto/plots.ipynb
          - howto/scale.ipynb
          - howto/from_actuar.ipynb
      - section: Reference
        contents:
          - text: All names
            href: reference.ipynb
          - reference/models.ipynb
          - reference/insurance.ipynb
          - reference/joint_law.ipynb
          - reference/one_process.ipynb
          - reference/analysis.ipynb
          - reference/paper.ipynb
          - reference/plots.ipynb
          - reference/examples.ipynb
      - glossary.ipynb
      - bibliography.ipynb
      - validation.ipynb
      - performance.ipynb
      - contributing.ipynb
      - section: Internals
        contents:
          - section: The exact engine
            contents:
              - internals/exact/index.ipynb
              - internals/exact/single_ruin.ipynb
              - internals/exact/switch_law.ipynb
              - internals/exact/given_switch.ipynb
              - internals/exact/switch_integrand.ipynb
              - internals/exact/switch_integral.ipynb
              - internals/exact/many_counts.ipynb
              - internals/exact/first_ruin.ipynb
              - internals/exact/answers.ipynb
              - internals/exact/reward.ipynb
              - internals/exact/infinite_rewards.ipynb
          - section: Densities and moments
            contents:
              - internals/exact/whole/density.ipynb
              - internals/exact/whole/tail_powers.ipynb
              - internals/exact/whole/marginals.ipynb
              - internals/exact/whole/covariance.ipynb
              - internals/exact/whole/whole_law.ipynb
          - section: Shared events
            contents:
              - internals/exact/shared/terms.ipynb
              - internals/exact/shared/pair.ipynb
              - internals/exact/shared/history.ipynb
              - internals/exact/shared/events.ipynb
          - section: Several switches
            contents:
              - internals/exact/cascade/estimate.ipynb
              - internals/exact/cascade/tallies.ipynb
              - internals/exact/cascade/integral.ipynb
          - section: Solvers
            contents:
              - internals/solvers/interface.ipynb
              - internals/solvers/stages.ipynb
              - internals/solvers/exposure.ipynb
              - internals/solvers/choice.ipynb
              - internals/solvers/long_run.ipynb
              - internals/solvers/total_claims.ipynb
              - internals/solvers/adding.ipynb
          - section: The fluid solver
            contents:
              - internals/solvers/fluid/index.ipynb
              - internals/solvers/fluid/embedded_process.ipynb
              - internals/solvers/fluid/effort.ipynb
              - internals/solvers/fluid/transforms.ipynb
              - internals/solvers/fluid/cones.ipynb
              - internals/solvers/fluid/passage.ipynb
              - internals/solvers/fluid/moments.ipynb
              - internals/solvers/fluid/overlap.ipynb
              - internals/solvers/fluid/cone_kernel.ipynb
              - internals/solvers/fluid/level_intervals.ipynb
              - internals/solvers/fluid/inverted_kernel.ipynb
              - internals/solvers/fluid/kernel.ipynb
              - internals/solvers/fluid/tilting.ipynb
              - internals/solvers/fluid/solver.ipynb
          - section: The grid of levels
            contents:
              - internals/solvers/grid/index.ipynb
              - internals/solvers/grid/claim_tail.ipynb
              - internals/solvers/grid/operators.ipynb
              - internals/solvers/grid/stage.ipynb
              - internals/solvers/grid/lines.ipynb
              - internals/solvers/grid/problem.ipynb
              - internals/solvers/grid/refinement.ipynb
              - internals/solvers/grid/tables.ipynb
              - internals/solvers/grid/steps.ipynb
              - internals/solvers/grid/kernel.ipynb
              - internals/solvers/grid/efforts.ipynb
              - internals/solvers/grid/moments.ipynb
              - internals/solvers/grid/solver.ipynb
              - internals/solvers/grid/staged.ipynb
              - internals/solvers/grid/cascade_tables.ipynb
              - internals/solvers/grid/shared/line.ipynb
          - section: The lattice
            contents:
              - internals/solvers/lattice/index.ipynb
              - internals/solvers/lattice/masses.ipynb
              - internals/solvers/lattice/base.ipynb
              - internals/solvers/lattice/points.ipynb
              - internals/solvers/lattice/watched.ipynb
              - internals/solvers/lattice/rounding.ipynb
              - internals/solvers/lattice/checked.ipynb
          - section: Analysis
            contents:
              - internals/analysis/ruin_times.ipynb
              - internals/analysis/ruin_probability.ipynb
              - internals/analysis/capital_search.ipynb
              - internals/analysis/capital_for.ipynb
              - internals/analysis/penalties.ipynb
              - internals/analysis/deficit.ipynb
              - internals/analysis/stationary_level.ipynb
              - internals/analysis/reward.ipynb
              - internals/analysis/differences.ipynb
              - internals/analysis/probes.ipynb
              - internals/analysis/large_market.ipynb
              - internals/analysis/sweep.ipynb
          - section: The paper's scheme
            contents:
              - internals/paper/paths.ipynb
              - internals/paper/drawing.ipynb
              - internals/paper/bridge_series.ipynb
              - internals/paper/bridge_transform.ipynb
              - internals/paper/step_law.ipynb
              - internals/paper/scheme_error.ipynb
          - section: Simulation
            contents:
              - internals/simulation/index.ipynb
              - internals/simulation/plan.ipynb
              - internals/simulation/draws.ipynb
              - internals/simulation/claim_sizes.ipynb
              - internals/simulation/reserve.ipynb
              - internals/simulation/motion.ipynb
              - internals/simulation/brownian.ipynb
              - internals/simulation/event_loop.ipynb
              - internals/simulation/batches.ipynb
              - internals/monte_carlo/method.ipynb
              - internals/monte_carlo/reward.ipynb
              - internals/monte_carlo/capital.ipynb
          - section: Laws
            contents:
              - internals/laws/line_law.ipynb
              - internals/laws/quantiles.ipynb
              - internals/laws/events.ipynb
              - internals/laws/joint_law.ipynb
              - internals/laws/questions.ipynb
              - internals/laws/counts.ipynb
          - section: First returns
            contents:
              - internals/returns/matrices.ipynb
              - internals/returns/doubling.ipynb
              - internals/returns/scalar_riccati.ipynb
              - internals/returns/interval.ipynb
          - section: Models
            contents: internals/models/*.ipynb
          - section: Numerics
            contents:
              - internals/numerics/index.ipynb
              - internals/numerics/estimates.ipynb
              - internals/numerics/legendre.ipynb
              - internals/numerics/refinement.ipynb
              - internals/numerics/quadrature.ipynb
              - internals/numerics/nested.ipynb
              - internals/numerics/flow.ipynb
              - internals/numerics/modes.ipynb
              - internals/numerics/time_axis.ipynb
              - internals/numerics/linear_flow.ipynb
              - internals/numerics/hessenberg.ipynb
              - internals/numerics/arnoldi.ipynb
              - internals/numerics/reachability.ipynb
              - internals/numerics/derivative.ipynb
              - internals/numerics/slopes.ipynb
              - internals/numerics/circles.ipynb
          - section: Support
            contents: internals/support/*.ipynb
          - section: Plots
            contents: internals/plots/*.ipynb
          - section: The package
            contents: internals/*.ipynb

# tools/site/quarto.py puts the files of assets/ in place.
format:
  html:
    theme: default
    css: [assets/content.css, assets/quarto.css]
    filters: [assets/filter.lua]
    from: markdown-citations-raw_tex
    toc: true
    grid: {sidebar-width: 270px, body-width: 860px, margin-width: 200px}
