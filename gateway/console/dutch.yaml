# Each English text of the console, in Dutch. A test finds those that are missing or unused.
(optional): (optioneel)
1 signal: 1 signaal
A code from your app, or a recovery code: Een code uit uw app, of een herstelcode
A new password: Een nieuw wachtwoord
A newer version came in since you opened the form, so nothing was done. Read it first.:
  Er is een nieuwere versie binnengekomen sinds u het formulier opende, dus er is niets gedaan. Lees die eerst.
A reason in the audit trail: Een reden in het auditlog
A signal (FS801) or a follow-up (FS802), as an XML file:
  Een signaal (FS801) of een opvolging (FS802), als XML-bestand
A signal appears here once it is registered.:
  Een signaal verschijnt hier zodra het is geregistreerd.
A signal appears here when its sender leaves the receivers to NZa, or addresses it to NZa.:
  Een signaal verschijnt hier als de verzender de keuze van ontvangers aan de NZa overlaat, of het aan de NZa richt.
A signal can have at most {most} of these.: Een signaal kan er hoogstens {most} hebben.
A signal can have several results and kinds of care and incident, and counts under each.:
  Een signaal kan meerdere resultaten, zorgsoorten en incidenten hebben, en telt bij elk mee.
A surname, a date of birth, an address, a phone number or an e-mail address. Any one of them may occur.:
  Een achternaam, geboortedatum, adres, telefoonnummer of e-mailadres. Het is genoeg als er één van voorkomt.
AGB codes, IBANs and main identifier: AGB-codes, IBAN's en hoofdidentificatie
According to the reporter: Volgens de aanleverende organisatie
Account: Account
Add a receiver: Ontvanger toevoegen
Add an address: Adres toevoegen
Add another kind of care: Nog een zorgsoort toevoegen
Add another party: Nog een betrokkene toevoegen
Add files: Bestanden toevoegen
Addressed to: Gericht aan
Addresses, telephone and e-mail: Adressen, telefoon en e-mail
All: Alle
All follow-ups: Alle opvolgingen
All of {year}: Heel {year}
All that your organisation has sent, here or from its own systems.:
  Alles wat uw organisatie heeft verstuurd, hier of vanuit haar eigen systemen.
Also in other signals: Ook in andere signalen
And {n} older ones.: En nog {n} oudere.
Another version of this signal is on its way, so nothing was sent.:
  Er is een andere versie van dit signaal onderweg, dus er is niets verstuurd.
As a reporter, {who} can read it too.: Als melder kan {who} het ook lezen.
As of {time}.: Stand van {time}.
Asked for more than {n} days ago, and not answered.:
  Meer dan {n} dagen geleden gevraagd, en niet beantwoord.
Assign: Toewijzen
Assign and send: Toewijzen en versturen
Assigned. The copies are on their way, and the sender gets a receipt.:
  Toegewezen. De kopieën zijn onderweg en de verzender krijgt een ontvangstbewijs.
At once: Meteen
Attach the chosen files: Gekozen bestanden bijvoegen
Audit trail: Auditlog
Back to the form: Terug naar het formulier
Being sent: Wordt verstuurd
By current result: Naar huidig resultaat
By incident: Per incident
By kind of care: Per zorgsoort
Cancel: Annuleren
Care and incident: Zorg en incident
Change: Wijzigen
Change signal {n}: Signaal {n} wijzigen
Change the password: Wachtwoord wijzigen
Check and send: Controleren en versturen
Check before you send: Controleer voordat u verstuurt
Check the address, and write a date as 2026-01-31.:
  Controleer het adres, en schrijf een datum als 2026-01-31.
Check, and see who gets what: Controleren, en zien wie wat krijgt
Choose a file first.: Kies eerst een bestand.
Choose at least one receiver.: Kies ten minste één ontvanger.
Choose at least one.: Kies er ten minste één.
Choose both statuses, and a result if the investigation is completed.:
  Kies beide statussen, en een resultaat als het onderzoek is afgerond.
'Choose how often you get this e-mail:': 'Kies hoe vaak u deze e-mail krijgt:'
Choose one.: Maak een keuze.
Clear the filters: Filters wissen
Close: Sluiten
Close a signal when you are done with it. A later change reopens it.:
  Sluit een signaal als u ermee klaar bent. Een latere wijziging heropent het.
Close signal {n}: Signaal {n} sluiten
Confirm: Bevestigen
Confirming takes a delivery out of your organisation's mailbox, also for its own systems.:
  Bevestigen haalt een bericht uit de postbus van uw organisatie, ook voor haar eigen systemen.
Consumers: Consumers
Decline: Afwijzen
Declined. The sender gets your reason.: Afgewezen. De verzender krijgt uw reden.
Delete for good: Definitief verwijderen
Delete this draft: Dit concept verwijderen
Delivered to {who}: Wel bezorgd bij {who}
Direction: Richting
Discard: Laten vervallen
Discarded. The sender's report says so.: Vervallen. Dat staat in het verslag van de verzender.
Draft: Concept
Drafts: Concepten
Each gets only the text, persons and attachments that it already had, with your status and remarks.:
  Elk krijgt alleen de tekst, personen en bijlagen die het al had, met uw status en toelichting.
Each gets the whole signal, and sees the other receivers and your remarks to them.:
  Elk krijgt het hele signaal, en ziet de andere ontvangers en uw toelichting aan hen.
Each receiver gets the whole signal, with its names and attachments.:
  Elke ontvanger krijgt het hele signaal, met de namen en bijlagen.
Each signal or follow-up that you send appears here, with its report.:
  Elk signaal en elke opvolging die u verstuurt verschijnt hier, met het verslag.
Error: Fout
Every delivery has been collected.: Alle berichten zijn opgehaald.
Everyone here needs one, before they see anything.:
  Iedereen heeft er hier een nodig om iets te kunnen zien.
Export for Excel: Exporteren voor Excel
FS801 and FS802 are a standard of Vektis C.V. Times are Amsterdam time.:
  FS801 en FS802 zijn een standaard van Vektis C.V. Tijden zijn in Nederlandse tijd.
Fill in the form, see what each receiver will get, and then send it. To change, close or withdraw a signal, open that signal.:
  Vul het formulier in, bekijk wat elke ontvanger krijgt, en verstuur het dan. Wilt u een signaal wijzigen, sluiten of intrekken, open dan dat signaal.
Fill this in.: Vul dit in.
Find a person: Persoon zoeken
Findings: Bevindingen
Flow: Keten
Follow up: Opvolgen
Follow-up of {who}: Opvolging van {who}
Follow-ups overdue: Achterstallige opvolgingen
For another phone or new recovery codes, remove it and set it up again.:
  Verwijder hem en stel hem opnieuw in voor een andere telefoon of nieuwe herstelcodes.
Forwarded to: Doorgestuurd aan
'Found: {n}. Review each, as it may be someone else.':
  'Gevonden: {n}. Bekijk elke treffer, want het kan iemand anders zijn.'
From: Vanaf
From ZN, and from agencies: Van ZN en van instanties
From insurers, and from NZa: Van verzekeraars en van de NZa
Give a reason.: Geef een reden.
Give all of them the content of the latest version, also those who did not get that:
  Geef allen de inhoud van de laatste versie, ook wie die niet heeft gekregen
Give at least one term, of two letters or digits or more.:
  Geef minstens één zoekterm, van twee of meer letters of cijfers.
Give both the register and the number in it, or neither.:
  Geef het register én het nummer daarin, of geen van beide.
Give it up: Niet meer proberen
Go on with your follow-up: Verder met uw opvolging
Go to what you can do: Naar wat u kunt doen
Healthcare fraud signals between insurers and agencies. What you view is recorded.:
  Signalen van zorgfraude tussen verzekeraars en instanties. Wat u inziet, wordt vastgelegd.
How did it reach you?: Hoe kwam het bij u binnen?
How far is the investigation?: Hoe ver is het onderzoek?
How far is your investigation?: Hoe ver is uw onderzoek?
How often?: Hoe vaak?
I have kept them: Ik heb ze bewaard
If it is a person: Als het een persoon is
If you turned it down, why? (optional): Reden van afkeuren of niet behandelen (niet verplicht)
In which language?: In welke taal?
Inbox: Postvak in
Insurers: Verzekeraars
Insurers' refused files and drafts are at ZN, so ask ZN to search too.:
  De geweigerde bestanden en concepten van verzekeraars staan bij ZN. Vraag ZN dus ook te zoeken.
It goes to {who}. NZa can read it too.: De opvolging gaat naar {who}. De NZa kan deze ook lezen.
It has not had this signal before, so all of it is new to it.:
  Heeft dit signaal niet eerder gekregen, dus alles is nieuw.
It has version {n}. The content is not new to it.: Heeft versie {n}. De inhoud is niet nieuw.
'It has version {n}. This is new to it:': 'Heeft versie {n}. Dit is nieuw:'
It is checked first. If the file has an error, it goes to nobody, and you see what to mend.:
  Het bestand wordt eerst gecontroleerd. Bij een fout gaat het naar niemand, en ziet u wat u moet herstellen.
'It is on. Recovery codes left: {n}.': 'Die staat aan. Herstelcodes over: {n}.'
It is sent again to those who missed it.: Het is opnieuw verstuurd aan wie het niet had gekregen.
It is stored, and waits for the register.: Het is opgeslagen en wacht op het register.
It is then gone for your colleagues too, with its attachments.:
  Het is dan ook voor uw collega's weg, met de bijlagen.
It went to nobody. Mend the file, and send it again.:
  Het is naar niemand gegaan. Herstel het bestand en verstuur het opnieuw.
Its path: Afgelegde weg
Last saved: Laatst bewaard
Latest message: Laatste bericht
Leave it empty if it goes on.: Laat dit leeg als het nog doorgaat.
Log in: Inloggen
Log in with an account of {who}: Inloggen met een account van {who}
Log out: Uitloggen
Look again: Vernieuwen
Look at this first: Kijk eerst hiernaar
Main menu: Hoofdmenu
Mainly known in this register: Vooral bekend in dit register
Mark all as read: Alles als gelezen markeren
Mark as read: Markeren als gelezen
May the receivers see who is involved?: Mogen de ontvangers zien wie de betrokkenen zijn?
Mend this first: Verbeter eerst dit
Message under way: Bericht onderweg
Messages that failed three times. Each holds up the later messages that share a signal with it, and those behind them.:
  Berichten die drie keer zijn mislukt. Elk houdt de latere berichten met hetzelfde signaal op, en wat daarachter staat.
NZa cannot be reached, so its receipt is not shown now.:
  De NZa is niet bereikbaar, dus het ontvangstbewijs wordt nu niet getoond.
NZa declined this version, so no receiver got it:
  De NZa heeft deze versie afgewezen, dus geen ontvanger heeft die gekregen
NZa does: De NZa
NZa has declined it: de NZa heeft het afgewezen
Name unknown: Naam onbekend
Name, if it is an organisation: Naam, als het een organisatie is
Never: Nooit
Never write a BSN.: Schrijf nooit een BSN.
New deliveries: Nieuwe berichten
New for you: Nieuw voor u
Next: Volgende
No account, or forgot your password? Ask the chain's operator.:
  Geen account, of uw wachtwoord vergeten? Vraag het de beheerder van de keten.
No e-mail leaves the sandbox. This is what its users would have got, the latest first.:
  De sandbox verstuurt geen e-mail. Dit zouden de gebruikers hebben gekregen, de nieuwste eerst.
No follow-up yet.: Nog geen opvolging.
No follow-up.: Geen opvolging.
No message needs your attention.: Geen enkel bericht vraagt uw aandacht.
No names given: Geen namen opgegeven
No signal is waiting.: Er wacht geen signaal.
No signals yet: Nog geen signalen
No worker: Geen worker
No, leave out everyone involved: Nee, laat alle betrokkenen weg
No, only put it in NZa's register: Nee, zet het alleen in het register van de NZa
No.: Nr.
Nobody is named as involved.: Er worden geen betrokkenen genoemd.
Nobody was sent this signal, so this goes only to NZa's register.:
  Niemand heeft dit signaal gekregen, dus dit gaat alleen naar het register van de NZa.
None yet.: Nog geen.
'None: nobody has left a request unanswered for {n} days.':
  'Geen: niemand heeft een verzoek {n} dagen laten liggen.'
Not allowed: Niet toegestaan
Not available right now: Even niet beschikbaar
Not collected yet: Nog niet opgehaald
Not delivered to {who}: Niet bezorgd bij {who}
Not found: Niet gevonden
'Not named, and so left with an earlier version: {who}.':
  'Niet genoemd, en houdt dus een eerdere versie: {who}.'
'Not yet told: {who}.': 'Nog niet ingelicht: {who}.'
Nothing found: Niets gevonden
Nothing has been sent: Er is nog niets verstuurd
Nothing has been sent yet. This is exactly what each receiver will get. NZa keeps all of it in its register, where its case workers can read it.:
  Er is nog niets verstuurd. Dit is precies wat elke ontvanger krijgt. De NZa bewaart alles in haar register, waar haar behandelaars het kunnen lezen.
Nothing has come in: Er is niets binnengekomen
Nothing is parked: Er staat niets geparkeerd
Nothing is sent until you have seen what each receiver will get.:
  Er wordt niets verstuurd voordat u hebt gezien wat elke ontvanger krijgt.
Nothing to do: Niets te doen
Nothing was sent again. A newer message has replaced this one, or its content is no longer kept.:
  Er is niets opnieuw verstuurd. Een nieuwer bericht heeft dit vervangen, of de inhoud is niet meer bewaard.
Number in that register: Nummer in dat register
Number, reference, name, AGB, KvK or IBAN: Nummer, kenmerk, naam, AGB, KvK of IBAN
Older: Ouder
Oldest: Oudste
On whose behalf?: Namens wie?
Once a day, at 7:00: Eén keer per dag, om 7.00 uur
One on each line.: Eén per regel.
Only the order, or how a value is written, changed.:
  Alleen de volgorde of de schrijfwijze van een waarde is gewijzigd.
Only to NZa's register: Alleen naar het register van de NZa
Only your organisation sees these. A draft is deleted when it is sent, or {n} days after it was last saved.:
  Alleen uw organisatie ziet deze. Een concept wordt verwijderd als het is verstuurd, of {n} dagen nadat het voor het laatst is bewaard.
Or an estimate: Of een schatting
Organisation: Organisatie
Overview: Overzicht
Page {n}: Pagina {n}
Pages: Pagina's
Parked: Geparkeerd
Password: Wachtwoord
Previous: Vorige
Print these or write them down, and keep them apart from your phone. Each logs you in once. They are not shown again.:
  Print ze of schrijf ze op, en bewaar ze niet bij uw telefoon. Met elke code logt u één keer in. U ziet ze niet nog eens.
QR code: QR-code
Read: Lezen
Reason: Reden
Receipt from NZa: Ontvangstbewijs van de NZa
Recovery codes: Herstelcodes
Refused file: Geweigerd bestand
Remark for {who}: Toelichting voor {who}
Remove: Verwijderen
Remove address {n}: Adres {n} verwijderen
Remove care {n}: Zorg {n} verwijderen
Remove party {n}: Betrokkene {n} verwijderen
Remove the second factor: Tweede factor verwijderen
Reopen and change: Heropenen en wijzigen
Report: Verslag
Report a new signal: Nieuw signaal melden
Report a signal: Signaal melden
Reported by or sent to: Gemeld door of gestuurd aan
Reported by {who} on {day}.: Aangeleverd door {who} op {day}.
Reporter: Aangeleverd door
Save: Bewaren
Save the draft: Concept bewaren
Saved.: Bewaard.
Scan this with an authenticator app on your phone, or type the key into that app.:
  Scan dit met een authenticator-app op uw telefoon, of typ de sleutel in die app.
Search: Zoeken
Second factor: Tweede factor
Send a file: Bestand versturen
Send a signal, and look again.: Verstuur een signaal, en kijk opnieuw.
Send again to those who missed it: Opnieuw versturen aan wie het niet kreeg
Send an XML file: Een XML-bestand versturen
Send it to nobody: Aan niemand sturen
Send the change: Wijziging versturen
Send the closing: Sluiting versturen
Send the follow-up: Opvolging versturen
Send the signal: Signaal versturen
Sender: Verzender
Sent: Verstuurd
Sent before: Eerder verstuurd
Sent on {time}: Verstuurd op {time}
Sent to {who}: Gericht aan {who}
Set up a second factor: Tweede factor instellen
Should NZa forward it?: Moet de NZa het doorsturen?
Show: Tonen
Show what changed in version {n}: Toon wat er in versie {n} is gewijzigd
Signal {number}: Signaal {number}
Signal {number} has this reference. Choose another, or change that signal.:
  Signaal {number} heeft dit kenmerk al. Kies een ander, of wijzig dat signaal.
Signal {n}: Signaal {n}
Signals: Signalen
Signals per month: Signalen per maand
Signals sent to you: Aan u gestuurde signalen
Signals that are sent to you appear here, as do receipts and follow-ups in your mailbox.:
  Signalen die aan u worden gestuurd verschijnen hier, net als ontvangstbewijzen en opvolgingen in uw postbus.
Signals to assign, and signals addressed to NZa. The oldest comes first.:
  Signalen om toe te wijzen, en signalen gericht aan de NZa. Het oudste staat bovenaan.
Skip to the content: Naar de inhoud
Some signals were refused; the others went on. Mend those, and send them again.:
  Sommige signalen zijn geweigerd; de andere zijn doorgegaan. Herstel de geweigerde en verstuur die opnieuw.
Someone has decided on this version already, so your form was not applied.:
  Over deze versie is al beslist, dus uw formulier is niet verwerkt.
Someone has saved this draft since, so it was not deleted.:
  Iemand heeft dit concept intussen bewaard, dus het is niet verwijderd.
Someone saved, sent or deleted this draft after you opened it. What you filled in is kept in this copy.:
  Iemand heeft dit concept bewaard, verstuurd of verwijderd nadat u het opende. Wat u invulde staat in deze kopie.
Something went wrong: Er ging iets mis
Start a new signal: Nieuw signaal beginnen
Start again from version {n}: Opnieuw beginnen vanaf versie {n}
Submission: Inzending
Such as 1020,50.: Bijvoorbeeld 1020,50.
Such as 31-1-2026.: Bijvoorbeeld 31-1-2026.
Such as a case number. It is new for each signal, and never changes.:
  Bijvoorbeeld een zaaknummer. Het is voor elk signaal anders, en verandert nooit.
Taken off the worklist.: Van de werklijst gehaald.
Tell the others too: Ook de anderen inlichten
That cannot be read: Ongeldige invoer
That code is wrong, or was used already. Wait for the app's next one.:
  Die code is onjuist of al gebruikt. Wacht op de volgende van de app.
That draft has been deleted.: Dat concept is verwijderd.
That is more than the chain takes at once. Split it, and send the parts.:
  Dat is meer dan de keten in één keer aanneemt. Splits het en verstuur de delen.
That is no longer possible for this signal.: Dat kan bij dit signaal niet meer.
That is not your current password.: Dat is niet uw huidige wachtwoord.
That message is no longer parked.: Dat bericht staat niet meer geparkeerd.
The amount, in euros: Het bedrag, in euro's
The audit trail keeps this, and not what you look for. Give the request's number, and no name.:
  Het auditlog bewaart dit, en niet wat u zoekt. Geef het nummer van het verzoek, en geen naam.
The broker does not answer.: De broker antwoordt niet.
The chain cannot be used at the moment. Try again shortly.:
  De keten is op dit moment niet te gebruiken. Probeer het straks opnieuw.
The chain failed on this request. Tell its operator.:
  De keten liep vast op dit verzoek. Meld het aan de beheerder.
The chain refused this signal, so it went to nobody:
  De keten heeft dit signaal geweigerd, dus niemand heeft het gekregen
The charts appear with the first signal.: De grafieken verschijnen bij het eerste signaal.
The content did not change.: De inhoud is niet gewijzigd.
The copies leave at nza.forward. Once they have arrived, nza.receipt tells the sender.:
  De kopieën vertrekken bij nza.forward. Zodra ze zijn aangekomen, meldt nza.receipt dat aan de verzender.
The delivery is confirmed.: Het bericht is bevestigd.
The draft has changed since you checked it, so nothing was sent. Check it again.:
  Het concept is gewijzigd sinds u het controleerde, dus er is niets verstuurd. Controleer het opnieuw.
The draft is deleted.: Het concept is verwijderd.
The first {n} messages are left out.: De eerste {n} berichten zijn weggelaten.
The form had expired. Allow cookies, and try again.:
  Het formulier was verlopen. Sta cookies toe en probeer het opnieuw.
The insurer's UZOVI number: UZOVI-nummer van de verzekeraar
The link between ZN and NZa: De koppeling tussen ZN en de NZa
The message gets three new tries.: Het bericht krijgt drie nieuwe pogingen.
The name or the password is wrong.: De naam of het wachtwoord klopt niet.
The new password again: Het nieuwe wachtwoord nog een keer
The period ends before it begins. Correct one of the dates.:
  De periode eindigt voordat ze begint. Verbeter een van de datums.
The reason is kept for good, so it must not contain what you search for.:
  De reden blijft altijd bewaard en mag daarom niet bevatten wat u zoekt.
The register has it.: Het staat in het register.
The reporter did not include who is involved.: Er is niet meegestuurd wie de betrokkenen zijn.
The reporter has closed it, and expects no follow-up.:
  De melder heeft het gesloten, en verwacht geen opvolging.
The reporter withdrew this signal on {day}.: De melder heeft dit signaal op {day} ingetrokken.
The sandbox's e-mail: De e-mail van de sandbox
The sender gets the reason, and the audit trail keeps it. Name nobody in it.:
  De verzender krijgt de reden, en het auditlog bewaart die. Noem er geen personen in.
The signal with this reference is withdrawn. A new one needs another.:
  Het signaal met dit kenmerk is ingetrokken. Een nieuw signaal heeft een ander kenmerk nodig.
The six digits that the app shows: De zes cijfers die de app toont
The suspicion: Het vermoeden
The suspicion no longer stands, and it needs no follow-up.:
  Het vermoeden geldt niet meer, en opvolging is niet nodig.
The two are not the same.: De twee zijn niet gelijk.
The two sites have not spoken yet.: Er is nog geen contact geweest.
The two sites last spoke {time} ago.: Het laatste contact was {time} geleden.
The virus scanner has refused that attachment. Remove it from the draft.:
  De virusscanner heeft die bijlage geweigerd. Haal haar uit het concept.
There are {n} more findings. Mend these first.: Er zijn nog {n} bevindingen. Herstel eerst deze.
There are {n} more in the console.: Er staan er nog {n} in de console.
There is nothing here that is open to you.: Hier staat niets wat u kunt inzien.
These are the oldest; more follow.: Dit zijn de oudste; er volgen er meer.
They see one another as receivers, and each reads your remarks to the others.:
  Zij zien elkaar als ontvanger, en lezen ook uw toelichting aan de anderen.
'This can be read in two ways. Write the day first, with hyphens: 31-1-2026.':
  'Dit is op twee manieren te lezen. Begin met de dag, en gebruik streepjes: 31-1-2026.'
This file is empty. Remove it.: Dit bestand is leeg. Verwijder het.
This has a number that could be a BSN. If it is one, remove it.:
  Hier staat een nummer dat een BSN kan zijn. Is het dat, haal het dan weg.
This has the content that they already had, as they did not get the latest version.:
  Dit heeft de inhoud die zij al hadden, want zij hebben de laatste versie niet gekregen.
This has {length} characters. Shorten it to {most}.:
  Dit heeft {length} tekens. Kort het in tot {most}.
This is not open to you, or the form had expired. Go back and load the page again.:
  U hebt hier geen toegang toe, of het formulier was verlopen. Ga terug en laad de pagina opnieuw.
This is the console of NZa. Insurers log in at ZN.:
  Dit is de console van de NZa. Verzekeraars loggen in bij ZN.
This is the console of ZN, for insurers. All others log in at NZa.:
  Dit is de console van ZN, voor verzekeraars. Alle anderen loggen in bij de NZa.
This lies after the day on which the signal was registered.:
  Dit ligt na de dag waarop het signaal is geregistreerd.
This lies before the start.: Dit ligt vóór het begin.
This lies in the future.: Dit ligt in de toekomst.
This searches every version and follow-up, refused files and drafts. It does not read attachments, only their names.:
  Dit doorzoekt elke versie en opvolging, geweigerde bestanden en concepten. Van bijlagen wordt alleen de naam gelezen, niet de inhoud.
This signal is too large for a form. Send its change as an XML file.:
  Dit signaal is te groot voor een formulier. Stuur de wijziging als XML-bestand.
This starts from version {n}.: Dit gaat uit van versie {n}.
This was sent, but it did not reach the register.:
  Dit is verstuurd, maar het heeft het register niet bereikt.
Those involved are not sent. If you give their names here, we warn you where your text has them.:
  De betrokkenen worden niet verstuurd. Geeft u hier hun namen, dan waarschuwen we als die in uw tekst staan.
Those who had an earlier version are proposed.:
  De ontvangers van een eerdere versie zijn al ingevuld.
To NZa, or to an insurer: Naar de NZa of een verzekeraar
To do: Te doen
To the latest version: Naar de laatste versie
To the receivers that NZa chooses: Aan de ontvangers die de NZa kiest
To the report, where you can send it again: Naar het verslag, waar u het opnieuw kunt versturen
To the start page: Naar de startpagina
To {who}: Aan {who}
Too large: Te groot
Too long: Te lang
Too many tries. Try again in {time}.: Te veel pogingen. Probeer het over {time} opnieuw.
Try a longer period, or all organisations.: Probeer een langere periode, of alle organisaties.
Try again: Opnieuw proberen
Try fewer words, or fewer filters.: Probeer minder woorden of minder filters.
Try the surname alone, or another spelling.: Probeer alleen de achternaam, of een andere spelling.
Turn it on: Aanzetten
Unread: Ongelezen
Up to and including: Tot en met
Up to ten PDF, Word or Excel files, each of at most {size}.:
  Tot tien PDF-, Word- of Excel-bestanden, elk van hoogstens {size}.
Use at least {n} characters.: Gebruik ten minste {n} tekens.
User name: Gebruikersnaam
User, token or organisation: Gebruiker, token of organisatie
Version {n}: Versie {n}
'Version {n} has come in since, so this draft cannot be sent: it would undo that. It stays here for you to copy from.':
  Intussen is versie {n} binnengekomen. Dit concept zou die ongedaan maken, en kan dus niet worden verstuurd. Het blijft staan, zodat u eruit kunt kopiëren.
Version {n} has their details.: Hun gegevens staan in versie {n}.
Version {n} of {count}.: Versie {n} van {count}.
Versions: Versies
Waiting: Wachtend
Waiting behind it: Berichten die hierop wachten
Waiting for: Wachttijd
Waiting for NZa to assign: Wacht op toewijzing door de NZa
Waiting for ZN: Wacht op ZN
We do: Wij
We tell you when something comes in, is declined, is not delivered or is overdue. The e-mail has a number and a link, and no content.:
  U hoort het als er iets binnenkomt, is afgewezen, niet is bezorgd of te laat is. In de e-mail staan een nummer en een link, en geen inhoud.
What: Wat
What did it find?: Wat was het resultaat?
What did you do with the signal?: Wat hebt u met het signaal gedaan?
What do you suspect, and why?: Wat vermoedt u, en waarom?
What else can receivers ask you for?: Wat kunnen ontvangers verder bij u opvragen?
What is their role?: Wat is de rol?
What kind of incident is it?: Wat voor incident is het?
What the reporter or a receiver now says that it found. Withdrawn signals do not count.:
  Wat de melder of een ontvanger nu zegt te hebben gevonden. Ingetrokken signalen tellen niet mee.
What to look for, one on each line: Wat u zoekt, één per regel
What you can do: Wat u kunt doen
When: Wanneer
When did it begin?: Wanneer begon het?
When did it end?: Wanneer eindigde het?
When did you first know?: Sinds wanneer weet u het?
Where it occurs: Waar het voorkomt
Which care is it about?: Om welke zorg gaat het?
Which measures did you take?: Welke maatregelen hebt u genomen?
Which measures did you take? (optional): Welke maatregelen hebt u genomen? (niet verplicht)
Who: Wie
Who chooses the receivers?: Wie kiest de ontvangers?
Who is involved?: Wie zijn de betrokkenen?
Who is told?: Wie wordt ingelicht?
Who raised it?: Wie heeft het aangekaart?
Who should get this?: Wie moet dit krijgen?
Whoever NZa chooses gets all of this, and they see one another as receivers.:
  Wie de NZa kiest krijgt dit alles, en zij zien elkaar als ontvanger.
Whom can receivers ask about it?: Bij wie kunnen ontvangers terecht met vragen?
Why you search: Waarom u zoekt
With a code from an app on your phone, your password alone opens nothing.:
  Met een code uit een app op uw telefoon opent uw wachtwoord alleen niets meer.
Withdraw: Intrekken
'Withdraw a signal that should not have been reported. That is for good: it can never be changed or reopened.':
  'Trek een signaal in als het niet gemeld had moeten worden. Dat is definitief: het kan nooit meer worden gewijzigd of heropend.'
Withdraw it for good: Definitief intrekken
Withdraw signal {n}: Signaal {n} intrekken
Without your phone, type one of your recovery codes. Without those, ask the chain's operator for a reset.:
  Typ zonder uw telefoon een van uw herstelcodes. Hebt u die ook niet, vraag dan de beheerder van de keten om de tweede factor te wissen.
Worklist: Werklijst
Write a follow-up: Opvolging schrijven
Write an address such as name@example.org, or choose never.:
  Schrijf een adres zoals naam@example.org, of kies nooit.
Write an amount, such as 1020,50.: Schrijf een bedrag, zoals 1020,50.
Write an existing date, such as 31-1-2026.: Schrijf een bestaande datum, zoals 31-1-2026.
Write only the number here, and put the rest in the addition.:
  Schrijf hier alleen het nummer, en zet de rest bij de toevoeging.
'Yes': Ja
Yes, with their names and addresses: Ja, met hun namen en adressen
You are reading an older version.: U leest een oudere versie.
You had sent this file before. This is its report; nothing was sent again.:
  U had dit bestand al eerder verstuurd. Dit is het verslag; er is niets opnieuw verstuurd.
Your current password: Uw huidige wachtwoord
Your e-mail address: Uw e-mailadres
Your follow-up is on its way, though the reporter has ended this signal.:
  Uw opvolging is onderweg, al is het signaal inmiddels beëindigd.
Your follow-up is on its way.: Uw opvolging is onderweg.
Your investigation: Uw onderzoek
Your login had ended, so the form was not sent. Log in, and fill it in again.:
  U was uitgelogd, dus het formulier is niet verstuurd. Log in en vul het opnieuw in.
Your login had ended. What you filled in is saved, so log in to go on.:
  U was niet meer ingelogd. Wat u invulde is bewaard, dus log in om verder te gaan.
Your organisation has sent a follow-up since you opened the form, so yours was not sent. Read that one first.:
  Uw organisatie heeft een opvolging verstuurd sinds u het formulier opende, dus de uwe is niet verstuurd. Lees die eerst.
Your organisation now logs in at the console of {who}.:
  Uw organisatie logt nu in op de console van {who}.
Your organisation's login cannot be reached. Try again shortly, or use a password if you have one.:
  De login van uw organisatie is niet bereikbaar. Probeer het zo opnieuw, of gebruik een wachtwoord als u dat hebt.
Your organisation's login did not let you in here. Try again, or ask the chain's operator whether you have been added.:
  Met de login van uw organisatie komt u hier niet binnen. Probeer het opnieuw, of vraag de beheerder van de keten of u bent toegevoegd.
Your own reference: Uw eigen kenmerk
Your password is changed. You are logged out everywhere else.:
  Uw wachtwoord is gewijzigd. Op alle andere plaatsen bent u uitgelogd.
Your second factor is on.: Uw tweede factor staat aan.
Your signal: Uw signaal
a follow-up has come: er is een opvolging binnengekomen
a new signal has come for you: er is een nieuw signaal voor u
a new version has come for you: er is een nieuwe versie voor u
a receiver's follow-up is overdue: de opvolging van een ontvanger is te laat
according to {who}: volgens {who}
and {n} more: en nog {n}
built in: intern
has version {n}: heeft versie {n}
it waits for NZa to choose its receivers: het wacht tot de NZa de ontvangers kiest
line {n}: regel {n}
'missing: tell the operator': 'ontbreekt: meld het aan de beheerder'
not sent: niet sturen
signals registered: signalen geregistreerd
since {day}: sinds {day}
the reporter has closed it: de melder heeft het gesloten
the reporter has withdrawn it: de melder heeft het ingetrokken
unread: ongelezen
waiting for NZa to assign: wachten op toewijzing
with a follow-up overdue: met een opvolging die te laat is
your follow-up is overdue: uw opvolging is te laat
your message was not delivered: uw bericht is niet bezorgd
'{n} days': '{n} dagen'
'{n} hours': '{n} uur'
'{n} minutes': '{n} minuten'
'{n} parked': '{n} geparkeerd'
'{n} s': '{n} s'
'{n} signals': '{n} signalen'
'{n} updates about signals': '{n} berichten over signalen'
'{n}, the oldest for {time}': '{n}, de oudste al {time}'
'{value} is not allowed. Write at most {n} digits, and nothing else.':
  '{value} kan niet. Schrijf hoogstens {n} cijfers, en verder niets.'
'{who} assigned it on {time}.': '{who} heeft het toegewezen op {time}.'
'{who} declined it on {time}.': '{who} heeft het afgewezen op {time}.'
'{who} is late': '{who} is te laat'
'{who} last saved this draft on {time}.': '{who} heeft dit concept het laatst bewaard, op {time}.'
'{who} marked it as read on {time}.': '{who} heeft het als gelezen gemarkeerd op {time}.'
‘No measure’ does not go together with another measure.:
  ‘Geen maatregel’ gaat niet samen met een andere maatregel.
