# Our English for the labels of the standard's code lists. One that is not here is the same in both.
(Nog) geen vooronderzoek: No preliminary inquiry (yet)
In vooronderzoek: In preliminary inquiry
Na vooronderzoek afgerond: Ended after preliminary inquiry
In onderzoek: Under investigation
Onderzoek afgerond: Investigation completed
Onderzoek afgebroken: Investigation broken off
Regelovertreding: Breach of rules
Fraude bewezen: Fraud proven
Fraudevermoeden, onvoldoende bewijs: Fraud suspected, too little evidence
Geen regelovertreding: No breach of rules
Geen fraude: No fraud
Administratieve fout: Administrative error
Geen maatregel: No measure
Informele maatregel: Informal measure
Herindicatie/afnemen zelf indiceren: Reassessment, or loss of the right to assess
Civiele maatregel: Civil measure
(Verzoek tot) bestuurs-, straf- of tuchtrechtelijke maatregel: (Request for) an administrative, criminal or disciplinary measure
Derde(n): Third party
Personeel eigen organisatie: Own staff
Verzekerde/budgethouder: Insured person or budget holder
Zorgaanbieder natuurlijk persoon: Care provider, a person
Zorgaanbieder rechtspersoon: Care provider, a legal entity
Samenspanning (b.v. zorgaanbieder en verzekerde): Collusion, such as of provider and insured
Georganiseerd verband (meerdere zorgaanbieders): Organised group of providers
Overig: Other
Brief: Letter
Telefoon: Telephone
Webformulier: Web form
Intern: Internal
Ander overheidsorgaan: Another public body
Anoniem direct bij ketenpartner: Anonymous, directly to a partner
Anoniem via derde: Anonymous, through a third party
Branche- of belangenvereniging: Trade or interest association
Intern/eigen onderzoek: Own investigation
Klokkenluider zorgaanbieder in dienst: Whistleblower employed by the provider
Klokkenluider zorgaanbieder uit dienst: Whistleblower who left the provider
Klokkenluider overig: Other whistleblower
(Vertegenwoordiger van) patiënt, cliënt of verzekerde: Patient, client or insured, or their representative
Zorgaanbieder: Care provider
Zvw: Health Insurance Act, Zvw
Wlz: Long-term Care Act, Wlz
Wmo: Social Support Act, Wmo
Jeugdwet: Youth Act
Aanvullende verzekering: Supplementary insurance
Niet van toepassing: Not applicable
Onbekend: Unknown
ZIN (zorg in natura): Care in kind
PGB (persoonsgebonden budget): Personal budget
Verblijf thuis: At home
Verblijf instelling: In an institution
Alternatieve zorg: Alternative care
Beschermd wonen: Sheltered housing
Dagbesteding: Day activities
Eerstelijns diagnostiek (laboratoria): Primary care diagnostics
Eerstelijnsverblijf: Primary care stay
Farmacie: Pharmacy
Geboortezorg: Maternity care
GGZ: Mental health care
Gehandicaptenzorg: Disability care
Huisartsenzorg: General practice
Huishoudelijke hulp: Domestic help
Hulpmiddelen: Medical aids
Jeugdhulp: Youth care
Mondzorg: Dental care
MSZ: Specialist medical care
Paramedische zorg: Allied health care
Revalidatiezorg: Rehabilitation
Verpleeghuis- of verzorgingshuiszorg: Nursing or care home
Vervoer: Transport
Wijkverpleging: District nursing
Persoonlijke verzorging: Personal care
Woningaanpassing: Home adaptation
Begeleiding groep: Group support
Begeleiding individueel: Individual support
Administratie niet op orde: Records not in order
Ongepast gebruik: Inappropriate use
Onjuiste betaaltitel of prestatie: Wrong billing code or service
Onvoldoende kwaliteit/zorgverwaarlozing: Poor quality or neglect
Dubbele claim: Double claim
Enscenering: Staging
Fingering/vervalsing: Fabrication or forgery
Onjuiste voorstelling van zaken: Misrepresentation
Minder dan 25.000 euro: Under 25,000 euros
25.000 tot 100.000 euro: 25,000 to 100,000 euros
100.000 tot 500.000 euro: 100,000 to 500,000 euros
Meer dan 500.000: Over 500,000 euros
Anders: Other
Correspondentie: Correspondence
Facturen: Invoices
Gespreksverslagen: Interview reports
Onderzoeksdossier: Investigation file
Originele melding: Original report
Ontvangen en verwerkt: Received and processed
Doorgestuurd intern: Passed on internally
Doorgestuurd extern: Passed on externally
Afgekeurd: Rejected
Niet in behandeling genomen: Not taken up
Gesloten: Closed
