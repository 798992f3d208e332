S, M, O, C, E = "statistician", "committee", "coordinator", "clinician", "edc"  # noqa: E741
P = "pharmacist"
WHY = {"reason": "Because"}
