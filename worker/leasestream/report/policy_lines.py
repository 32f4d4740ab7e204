"""Each policy in one line, for a reader who has not seen the manual."""

POLICY_LINES = {
    "adaptive": "Leases by a forecast of demand, with a guard that steps in if the forecast proves costly.",
    "adaptive-tight": "Leases by a forecast of demand, with a guard that steps in early.",
    "robust": "Learns nothing, and leases by a rule with random draws that limits the worst case.",
    "paper": "The published Edge-selection algorithm, which learns nothing.",
    "deterministic": "Learns nothing, and leases by a fixed rule that limits the worst case.",
    "cheapest": "Serves each client the cheapest way at that moment, and buys only the shortest leases.",
    "longest": "Serves each client the cheapest way at that moment, and buys only the longest leases.",
    "nearest": "Sends each client to the nearest facility with room, on its longest lease.",
    "breakeven": "Buys a lease once the detours and fees that it would have saved reach its price.",
}
