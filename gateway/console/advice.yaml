# The advice of every finding in Dutch, a sentence at a time. advice.py says what each blank takes.
# A test holds these against the texts in the code.

# The file as a whole
The message is empty.: Het bericht is leeg.
Send an FS801 or FS802 as XML.: Stuur een FS801 of FS802 als XML.
Send an FS801 or FS802.: Stuur een FS801 of FS802.
This file is {words}, not XML.: Dit bestand is {words}, geen XML.
a PDF: een pdf
a ZIP archive or an Office document: een zip-archief of een Office-document
compressed with gzip: ingepakt met gzip
an Office document: een Office-document
rich text: opgemaakte tekst
Send the XML itself.: Stuur de XML zelf.
This does not start like XML.: Dit begint niet als XML.
Send an FS801 or FS802, starting with <Bericht>.: Stuur een FS801 of FS802, beginnend met <Bericht>.
This {quoted} is not an FS801 or FS802.: Deze {quoted} is geen FS801 of FS802.
Those have the root Bericht, and a Header with BerichtCode 452 or 453.:
  Die hebben Bericht als hoofdelement, en een Header met BerichtCode 452 of 453.
A DOCTYPE is not allowed.: Een DOCTYPE is niet toegestaan.
Remove it and its entities.: Verwijder het, met zijn entiteiten.
The chain failed on this file.: De keten liep vast op dit bestand.
Give the operator this report's id.: Geef de beheerder het id van dit verslag.
There are more than {n} errors.: Er zijn meer dan {n} fouten.
There are more than {n} warnings.: Er zijn meer dan {n} waarschuwingen.
Mend those listed, then check the file again.: Herstel de genoemde, en controleer het bestand opnieuw.
The text of this finding is erased.: De tekst van deze bevinding is gewist.

# Encoding
Byte {a} is not valid in {b}, the encoding that the file claims.:
  Byte {a} is niet geldig in {b}, de codering die het bestand opgeeft.
Save it as UTF-8, or declare its real encoding, as in <?xml version="1.0" encoding="windows-1252"?>.:
  Sla het op als UTF-8, of geef de echte codering op, zoals in <?xml version="1.0" encoding="windows-1252"?>.
The encoding {quoted} is unknown.: De codering {quoted} is onbekend.
Save the file as UTF-8 and declare that.: Sla het bestand op als UTF-8 en geef dat op.
The file declares the encoding {quoted} but is not saved in it.:
  Het bestand geeft de codering {quoted} op, maar is daar niet in opgeslagen.
Declare encoding="UTF-8" and save it so.: Geef encoding="UTF-8" op en sla het zo op.
(In .NET, write to a stream, not a StringWriter.): (Schrijf in .NET naar een stream, niet naar een StringWriter.)

# Broken XML. The reasons are expat's.
"The XML breaks at column {a}: {words}.": "De XML gaat mis in kolom {a}: {words}."
not well-formed (invalid token): hier staat een ongeldig teken
mismatched tag: de eindtag past niet
undefined entity: onbekende entiteit
reference to invalid character number: verwijzing naar een ongeldig teken
unbound prefix: onbekend voorvoegsel
XML or text declaration not at start of entity: de XML-declaratie staat niet aan het begin
XML declaration not well-formed: de XML-declaratie klopt niet
junk after document element: er staat nog iets na het hoofdelement
no element found: er staat geen element
unclosed token: een tag is niet gesloten
duplicate attribute: een attribuut staat er twee keer
syntax error: een syntaxfout
Write & as &amp; and < as &lt;, and remove control codes.:
  Schrijf & als &amp; en < als &lt;, en verwijder stuurtekens.
"Write the character itself: XML has no HTML entities.": "Schrijf het teken zelf: XML kent geen HTML-entiteiten."
"Remove it: XML does not allow control codes.": "Verwijder het: XML staat geen stuurtekens toe."
Declare the prefix with xmlns, or remove it.: Declareer het voorvoegsel met xmlns, of verwijder het.
Put <?xml ...?> once, at the very start of the file.: Zet <?xml ...?> één keer, helemaal aan het begin van het bestand.
Mend the XML here.: Herstel de XML hier.
Check the quotes here and just before.: Controleer de aanhalingstekens hier en vlak ervoor.
Start the file with <?xml version="1.0" encoding="UTF-8"?>: Begin het bestand met <?xml version="1.0" encoding="UTF-8"?>
Send one Bericht per file, with nothing after it, not even NUL bytes.:
  Stuur één Bericht per bestand, met niets erna, ook geen NUL-bytes.
The next end tag must close {quoted}, opened on line {a}.:
  De volgende eindtag moet {quoted} sluiten, geopend op regel {a}.
The file ends inside {quoted}, opened on line {a}.: Het bestand eindigt binnen {quoted}, geopend op regel {a}.
"It may be cut off: send all of it.": "Het is misschien afgebroken: stuur het in zijn geheel."

# Limits
The message is larger than {n} bytes.: Het bericht is groter dan {n} bytes.
Split it into several.: Splits het in meerdere berichten.
Split the message.: Splits het bericht.
The message has more than {n} bytes of XML besides its attachments.:
  Het bericht heeft naast de bijlagen meer dan {n} bytes XML.
Split it into several, or move long text into an attachment.: Splits het, of zet lange tekst in een bijlage.
A tag or comment here is longer than {n} bytes.: Een tag of commentaar is hier langer dan {n} bytes.
Close or shorten it.: Sluit het af of kort het in.
There are more than {n} different names.: Er zijn meer dan {n} verschillende namen.
There are more than {n} elements.: Er zijn meer dan {n} elementen.
There are more than {n} signals.: Er zijn meer dan {n} signalen.
Elements nest more than {n} deep.: Elementen zijn meer dan {n} niveaus diep genest.
Check the end tags.: Controleer de eindtags.
This attachment is larger than {n} bytes.: Deze bijlage is groter dan {n} bytes.
Make it smaller, or split it.: Verklein of splits haar.
A message on a queue is at most {n} bytes, and this one has {n2}.:
  Een bericht op een queue is hoogstens {n} bytes, en dit heeft er {n2}.
Split it, or send it by HTTP (POST /v1/submissions).: Splits het, of stuur het via HTTP (POST /v1/submissions).

# Structure
"{a} holds text.": "{a} bevat tekst."
"It takes only elements: {words}.": "Er horen alleen elementen in: {words}."
"{a} must come before {b}.": "{a} moet vóór {b} staan."
"The order is: {words}.": "De volgorde is: {words}."
"{a} takes only text, but holds the element {quoted}.": "In {a} hoort alleen tekst, maar er staat het element {quoted} in."
Remove it, or write < as &lt;.: Verwijder het, of schrijf < als &lt;.
"{a} is required and may not be blank.": "{a} is verplicht en mag niet leeg zijn."
Fill it in.: Vul het in.
"Remove the attribute {quoted}: the standard has none.": "Verwijder het attribuut {quoted}: de standaard kent er geen."
"{a} may stand at most once here.": "{a} mag hier hoogstens één keer staan."
"{a} may stand at most {n} times here.": "{a} mag hier hoogstens {n} keer staan."
Remove the rest.: Verwijder de rest.
Remove the rest, or give each its own {a}.: Verwijder de rest, of geef elk een eigen {a}.
"{a} is missing.": "{a} ontbreekt."
Add it after {a}.: Voeg het toe na {a}.
Add it at the start of {a}.: Voeg het toe aan het begin van {a}.
"{quoted} is not an element of {a}.": "{quoted} is geen element van {a}."
Version 2.0 of the standard has no BSN.: Versie 2.0 van de standaard kent geen BSN.
Remove it.: Verwijder het.
Each item here is called {a}.: Elk onderdeel heet hier {a}.
Did you mean {a}?: Bedoelde u {a}?
Remove or move it.: Verwijder of verplaats het.
"{a} takes: {words}.": "In {a} horen: {words}."
The signal does not follow the schema.: Het signaal volgt het schema niet.

# Dialects
Elements have the namespace {quoted}.: Elementen hebben de namespace {quoted}.
Elements have no namespace.: Elementen hebben geen namespace.
Use xmlns={quoted}.: Gebruik xmlns={quoted}.
Write {a} as {b}.: Schrijf {a} als {b}.
Write {a} {b} as {c}.: Schrijf {a} {b} als {c}.
"Leave out {a}: each Fraudesignaal stands directly in Bericht.": "Laat {a} weg: elk Fraudesignaal staat direct in Bericht."
Put each {a} inside one {b}.: Zet elke {a} in één {b}.
Write one {a}, and in it one {b} for each item.: Schrijf één {a}, met daarin één {b} per onderdeel.
Write {a} once, with all its items inside.: Schrijf {a} één keer, met alle onderdelen erin.
"{a} is empty, which counts as absent.": "{a} is leeg, en telt dan als afwezig."
Leave it out.: Laat het weg.

# Values
"{a} has {n} characters.": "{a} heeft {n} tekens."
Shorten it to at most {n}.: Kort het in tot hoogstens {n}.
"{a} cannot be {quoted}.": "{a} kan niet {quoted} zijn."
Write {words}.: Schrijf {words}.
"Write one of: {words}.": "Kies uit: {words}."
Write {words}, and put any addition in HuisnummerToevoeging.:
  Schrijf {words}, en zet een toevoeging in HuisnummerToevoeging.
a whole number of at most 18 digits: een geheel getal van hoogstens 18 cijfers
a whole number from 0 to 50000: een geheel getal van 0 tot en met 50000
a whole number from 0 to 99999: een geheel getal van 0 tot en met 99999
a number with a decimal point and no other marks, such as 1020.50:
  een getal met een decimale punt en zonder andere tekens, zoals 1020.50
at most 4 digits and nothing else: hoogstens 4 cijfers en verder niets
at most 8 digits and nothing else: hoogstens 8 cijfers en verder niets
at most 9 digits and nothing else: hoogstens 9 cijfers en verder niets
at most 11 digits and nothing else: hoogstens 11 cijfers en verder niets
an existing date in the form 1970-01-31: een bestaande datum in de vorm 1970-01-31
an existing date and time in the form 2017-01-31T09:00:00Z: een bestaande datum en tijd in de vorm 2017-01-31T09:00:00Z
a two-letter ISO 3166 country code, such as NL: een landcode van twee letters uit ISO 3166, zoals NL
the file's bytes in base64: de bytes van het bestand in base64
"{quoted} is not a valid {a}.": "{quoted} is geen geldig {a}."
Check it for a typing error.: Controleer het op een tikfout.
"{a} holds a number that could be a BSN.": "{a} bevat een nummer dat een BSN kan zijn."
If it is one, remove it.: Verwijder het als dat zo is.
This looks garbled.: Dit lijkt verminkt.
Check that the file is saved in the encoding that it declares.:
  Controleer of het bestand is opgeslagen in de codering die het opgeeft.
The point is a decimal point.: De punt geldt als decimaalteken.
If it marks thousands, write {a}.: Bedoelt u duizendtallen, schrijf dan {a}.
This is what .NET writes for a date that was never set.: Dit schrijft .NET voor een datum die nooit is ingevuld.
Check it.: Controleer de datum.

# Attachments
"{quoted} is not allowed.": "{quoted} is niet toegestaan."
Attach a {words} file.: "Een bijlage eindigt op: {words}."
Data is not base64.: Data is geen base64.
Encode the whole file at once, with = padding and no prefix.:
  Codeer het hele bestand in één keer, opgevuld met = en zonder voorvoegsel.
FileSize is {quoted}, but the attachment has {n} bytes.: FileSize is {quoted}, maar de bijlage heeft {n} bytes.
"Give it in kilobytes: {a}.": "Geef de grootte in kilobytes: {a}."

# Conditions
Routeren is Ja.: Routeren is Ja.
Routeren is Nee.: Routeren is Nee.
OntvangerBekend is Ja.: OntvangerBekend is Ja.
OntvangerBekend is Nee.: OntvangerBekend is Nee.
NawZichtbaar is Nee.: NawZichtbaar is Nee.
A Nieuw gets its number from NZa.: Een Nieuw krijgt zijn nummer van de NZa.
A Nieuw gets its AanleverDatumTijd from NZa.: Een Nieuw krijgt zijn AanleverDatumTijd van de NZa.
Remove SignaalNummer, or send a Wijziging.: Verwijder SignaalNummer, of stuur een Wijziging.
Remove it, or send a Wijziging.: Verwijder het, of stuur een Wijziging.
A change needs SignaalNummer.: Een bericht over een bestaand signaal heeft SignaalNummer nodig.
A change needs AanleverDatumTijd.: Een bericht over een bestaand signaal heeft AanleverDatumTijd nodig.
Take it from the receipt or the report of the Nieuw.: Neem het over uit het ontvangstbewijs of het verslag van de Nieuw.
To report a Nieuw, make the envelope's OntvangerID equal to its RouteerderID, and name the receivers in Routering.:
  Maak voor een Nieuw de OntvangerID in de envelop gelijk aan de RouteerderID, en noem de ontvangers in Routering.
Only NZa's copy goes to a receiver, and that has {a}.: Alleen de kopie van de NZa gaat naar een ontvanger, en die heeft {a}.
SignaleringDatumTijd lies after AanleverDatumTijd.: SignaleringDatumTijd ligt na AanleverDatumTijd.
HandelingEindDatumTijd lies before HandelingStartDatumTijd.: HandelingEindDatumTijd ligt vóór HandelingStartDatumTijd.
Correct one of them.: Verbeter een van beide.
FraudeStatus is 05 (Onderzoek afgerond).: FraudeStatus is 05 (Onderzoek afgerond).
Add OnderzoekResultaat after it.: Voeg erna OnderzoekResultaat toe.
OnderzoekResultaat is allowed only when FraudeStatus is 05 (Onderzoek afgerond).:
  OnderzoekResultaat mag er alleen staan als FraudeStatus 05 (Onderzoek afgerond) is.
Maatregelen is allowed only when FraudeStatus is 05 (Onderzoek afgerond).:
  Maatregelen mag er alleen staan als FraudeStatus 05 (Onderzoek afgerond) is.
Remove it, or change the status.: Verwijder het, of wijzig de status.
Correct one.: Verbeter een van beide.
Add Routering after Status, or set Routeren to Nee.: Voeg Routering toe na Status, of zet Routeren op Nee.
Remove Routering, or set Routeren to Ja.: Verwijder Routering, of zet Routeren op Ja.
Add Ontvangers, or set it to Nee to let NZa choose.: Voeg Ontvangers toe, of zet het op Nee om de NZa te laten kiezen.
Remove Ontvangers, or set it to Ja.: Verwijder Ontvangers, of zet het op Ja.
Remove Betrokkenen, or set it to Ja to show them.: Verwijder Betrokkenen, of zet het op Ja om ze te tonen.
Bedrag and BedragIndicatie exclude each other.: Bedrag en BedragIndicatie sluiten elkaar uit.
Keep one of them.: Laat een van beide staan.
IdentificatieBron and BetrokkeneID go together.: IdentificatieBron en BetrokkeneID horen bij elkaar.
Give both, or neither.: Geef beide op, of geen van beide.
A receipt has no Status.: Een ontvangstbewijs heeft geen Status.
Remove it, or set SignaalType to Opvolging.: Verwijder het, of zet SignaalType op Opvolging.
A receipt lists its receivers.: Een ontvangstbewijs noemt de ontvangers.
Add Ontvangers.: Voeg Ontvangers toe.
An Opvolging reports a status.: Een Opvolging meldt een status.
Add Status after FraudeID.: Voeg Status toe na FraudeID.
An Opvolging has no Ontvangers.: Een Opvolging heeft geen Ontvangers.

# Sender and route
VerzenderID is {a}, but you are {b}.: VerzenderID is {a}, maar u bent {b}.
"{a} has no mandate to report for {b}.": "{a} heeft geen machtiging om voor {b} te melden."
Write {a}, or ask the chain's operator for the mandate.: Schrijf {a}, of vraag de beheerder van de keten om de machtiging.
"{a} sends by way of {b}.": "{a} verstuurt via {b}."
An FS801 goes to your router.: Een FS801 gaat naar uw routeerder.
Write {a}, and name receivers in Routering.: Schrijf {a}, en noem de ontvangers in Routering.
Only the chain sends receipts.: Alleen de keten stuurt ontvangstbewijzen.
To follow a signal up, send an Opvolging.: Stuur een Opvolging om een signaal op te volgen.

# The register
SignaleringDatumTijd lies after the present, {a}.: SignaleringDatumTijd ligt in de toekomst; het is nu {a}.
Check it and its zone.: Controleer de tijd en de tijdzone.
SignaleringDatumTijd lies after {a}, when the signal was registered.:
  SignaleringDatumTijd ligt na {a}, toen het signaal is geregistreerd.
Give the time at which it first became known to you.: Geef het moment op waarop het u voor het eerst bekend werd.
Signal {a} has this InternKenmerk and other content.: Signaal {a} heeft dit InternKenmerk en een andere inhoud.
To change it, send a Wijziging with SignaalNummer {a} and AanleverDatumTijd {b}.:
  Stuur om het te wijzigen een Wijziging met SignaalNummer {a} en AanleverDatumTijd {b}.
For another signal, use another InternKenmerk.: Gebruik voor een ander signaal een ander InternKenmerk.
Signal {a} has another InternKenmerk.: Signaal {a} heeft een ander InternKenmerk.
"Check both: neither changes.": "Controleer nummer en kenmerk: die veranderen nooit."
No signal with this number is open to you.: U hebt geen toegang tot een signaal met dit nummer.
Check SignaalNummer and AanleverOrganisatieID.: Controleer SignaalNummer en AanleverOrganisatieID.
A follow-up needs a signal that was routed to you, and its reporter as OntvangerID.:
  Een opvolging gaat over een signaal dat aan u is gestuurd, met de melder als OntvangerID.
This signal was withdrawn or erased for good.: Dit signaal is definitief ingetrokken of gewist.
Send a Nieuw with another InternKenmerk.: Stuur een Nieuw met een ander InternKenmerk.
The reporter has ended this signal.: De melder heeft dit signaal beëindigd.
Your follow-up is passed on all the same.: Uw opvolging wordt toch doorgestuurd.
The register has {a}, and the signal goes on with that.: In het register staat {a}, en daarmee gaat het signaal verder.
"Not sent to {words}: never had this signal, or told already.":
  "Niet verstuurd aan {words}: had dit signaal nooit, of is al ingelicht."
An earlier version stays with {words}, who will not get this one.:
  Een eerdere versie blijft bij {words}; deze versie gaat daar niet heen.
To tell them, send it again and name them.: Wilt u hen inlichten, stuur het dan opnieuw en noem hen.
The operator gave up on a receipt ({words}).: De beheerder heeft een ontvangstbewijs laten vervallen ({words}).
Go by this report instead.: Ga uit van dit verslag.
