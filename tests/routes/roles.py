S, M, O, C, E = "statistician", "committee", "coordinator", "clinician", "edc"  # noqa: E741
WHY = {"reason": "Because"}
