# What can be leased, where, and at what price. These prices are made up: put your own in their place,
# all in one currency, and run `leasestream check` on this file.
regions:
  # Each region is decided on its own. Every arrival names its region, unless there is only one.
  north:
    # Days begin at midnight here. A time with no offset is read in this zone.
    timezone: Europe/London
    # What it costs to connect a client, for each km to the facility. Arrivals that list their own
    # cost to each facility need neither this nor lat and lon.
    cost_per_km: 1.5
    # A name and a length in days for each kind of lease.
    lease_types:
      day: 1
      week: 7
      month: 30
    facilities:
      leeds:
        lat: 53.80
        lon: -1.55
        services:
          ward:
            # The price of a whole lease. A lease serves any number of clients.
            prices: {day: 400, week: 1800, month: 5400}
            # Due for each day on which this service is not leased here. Leave it out for 0.
            dormant_fee: 20
          icu:
            # An offer need not have every kind of lease.
            prices: {week: 3200, month: 9800}
      york:
        lat: 53.96
        lon: -1.08
        services:
          ward:
            prices: {day: 350, week: 1650, month: 5100}
    # Leases that you already hold cover their days and add nothing to the bill.
    # held_leases:
    #   - {facility: york, service: ward, end: 2025-03-31}
