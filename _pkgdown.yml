destination: .build/site
template:
  bootstrap: 5

reference:
  - title: Where do I start?
    contents: [iv_report, iv_defaults, iv_model, iv_moments]
  - title: How weak are my instruments?
    contents: [girtest, first_stage, stock_yogo, wright_id, het_test]
  - title: What can I conclude about one coefficient?
    contents: [average_test, ar_test, clr_test, k_test, tf_confset, iv_confset]
  - title: With few or unequal clusters, or few rows?
    contents: [iv_bootstrap, kstat_bounds]
  - title: With judges, or other many instruments?
    contents: [jive_test]
  - title: With several regressors?
    contents: [iv_contrast, lc_confset, proj_ci, quadric]
  - title: Is the instrument as good as random, and whom does it move?
    contents: [iv_balance, iv_compliers]
  - title: What if the instrument is not quite valid, or one cluster decides?
    contents: [exclusion_confset, confounding_confset, iv_influence]
  - title: With a shift-share instrument?
    contents: [shift_share, akm_confset]
  - title: In a nonlinear model?
    contents: [gmm_model, s_test]
  - title: How do the tests behave in my design?
    contents: [iv_simulate, ccapm_simulate]
  - title: How does it get into my paper?
    contents: [iv_table, iv_methods, tidy.iv_report, coef.iv_model, plot.iv_report, plot.girtest]

articles:
  - title: Guides
    navbar: ~
    contents: [girtest, average, experiment, sensitivity, judges, shift-share, several-and-nonlinear]
  - title: Replications
    navbar: Replications
    contents: [angrist-evans, levine-loayza-beck]
