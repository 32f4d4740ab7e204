# Two regions that lease hospital beds. The towns are real; the prices and numbers of beds are made up.
# A lease is `capacity` beds, and at most `max_leases` run at once. A patient keeps a bed for a whole stay, and
# one who finds none costs `refusal_cost` for each day asked for. A dormant fee is due for each day with no lease.
regions:
  bretagne:
    timezone: Europe/Paris
    cost_per_km: 2
    currency: EUR
    stays: true
    refusal_cost: 900
    lease_types: {day: 1, week: 7, month: 30}
    facilities:
      rennes:
        lat: 48.11
        lon: -1.68
        services:
          ward: {capacity: 4, max_leases: 8, dormant_fee: 20, prices: {day: 420, week: 1850, month: 5400}}
          icu: {capacity: 2, max_leases: 6, dormant_fee: 35, prices: {day: 760, week: 3300, month: 9800}}
          oxygen: {capacity: 4, max_leases: 6, prices: {day: 150, week: 640, month: 1900}}
      brest:
        lat: 48.39
        lon: -4.49
        services:
          ward: {capacity: 4, max_leases: 4, dormant_fee: 15, prices: {day: 380, week: 1650, month: 4900}}
          icu: {capacity: 2, max_leases: 3, prices: {week: 3100, month: 9200}}
          oxygen: {capacity: 4, max_leases: 3, prices: {day: 140, week: 610}}
      vannes:
        lat: 47.66
        lon: -2.76
        services:
          ward: {capacity: 4, max_leases: 2, prices: {day: 340, week: 1500, month: 4400}}
          oxygen: {capacity: 4, max_leases: 2, prices: {day: 120, week: 530, month: 1600}}
  normandie:
    timezone: Europe/Paris
    cost_per_km: 2
    currency: EUR
    stays: true
    refusal_cost: 900
    lease_types: {day: 1, week: 7, month: 30}
    facilities:
      caen:
        lat: 49.18
        lon: -0.37
        services:
          ward: {capacity: 4, max_leases: 6, dormant_fee: 18, prices: {day: 400, week: 1750, month: 5200}}
          icu: {capacity: 2, max_leases: 6, prices: {day: 720, week: 3150, month: 9400}}
          oxygen: {capacity: 4, max_leases: 5, prices: {day: 135, week: 590, month: 1750}}
      rouen:
        lat: 49.44
        lon: 1.10
        services:
          ward: {capacity: 4, max_leases: 6, dormant_fee: 22, prices: {day: 440, week: 1900, month: 5700}}
          icu: {capacity: 2, max_leases: 4, prices: {day: 790, week: 3450}}
          oxygen: {capacity: 4, max_leases: 5, prices: {day: 155, week: 680, month: 2000}}
